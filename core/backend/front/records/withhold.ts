import { publicHoldings } from '../../../marc/public-holdings.js';
import { parseTags, restored } from '../../../marc/stored.js';
import type { Withholding } from '../../../marc/withholding.js';
import type { RecordContent } from '../../backend.js';
import { marcOf, storedOf } from '../../record-xml.js';
import { eachRecord, type Page, type PageRecord, refuse } from './page.js';

/** Moves what may be shown of a record's ready-made holdings to its other holdings. */
export function checkReported(record: PageRecord, content: RecordContent): void {
  const { reported, holdings = [] } = record;
  if (!reported) return;
  const { withholding, definition } = record.rules;
  const shown =
    withholding.tags.size > 0
      ? publicHoldings(reported, marcOf(content), withholding, definition.holdings)
      : reported;
  record.holdings = [...shown, ...holdings];
  record.reported = undefined;
  record.hasOwnHoldings ||= shown !== reported;
}

/** Null if the record is suppressed. */
function publicContent(content: RecordContent, withholding: Withholding): RecordContent | null {
  const looked = content.format === 'marc' ? parseTags(content.stored, withholding.tags) : marcOf(content);
  if (!looked) return content;
  if (withholding.suppresses(looked)) return null;
  if (!withholding.hidesPartOf(looked)) return content;
  const stored = restored(storedOf(content) as string, (whole) => withholding.publicPart(whole));
  return { format: 'marc', stored };
}

/** An earlier step may hand on the same content again and again, as `live` does, and then it is checked once. */
const checked = new WeakMap<RecordContent, { withholding: Withholding; shown: RecordContent | null }>();

/** Takes out what the database and the client's aliases hide, and puts a diagnostic in a suppressed record's place. */
export function withhold(page: Page): void {
  eachRecord(page, (record, content) => {
    const { withholding } = record.rules;
    checkReported(record, content);
    if (withholding.tags.size === 0) return;
    let known = checked.get(content);
    if (known?.withholding !== withholding) {
      known = { withholding, shown: publicContent(content, withholding) };
      // A source's own content is new each time.
      if (!('content' in record.entry && record.entry.content === content)) checked.set(content, known);
    }
    if (known.shown) record.content = known.shown;
    else refuse(record, { code: 'recordDeleted' });
  });
}
