import { Diagnostic } from '../../diagnostic.js';
import { oidName } from '../../oid-names.js';
import type { PresentedRecord, PresentReply, Retrieval } from '../backend.js';
import type { RecordContent } from '../record-content.js';
import type { StoredSet } from './association.js';
import { convertRecord } from './records.js';
import type { Turn } from './turn.js';

function sizeOf(content: RecordContent): number {
  if (content.format === 'marc') return content.stored.length;
  if (content.format === 'bytes') return (content.base64.length * 3) / 4;
  return content.format === 'grs1' ? JSON.stringify(content.elements).length : content.text.length;
}

export async function retrieve(
  { handlers, limits, common }: Turn,
  name: string,
  set: StoredSet,
  wanted: Retrieval,
): Promise<PresentReply> {
  const { start, elementSet, schema, maxBytes = limits.messageBytes } = wanted;
  if (start < 1 || start > set.count) throw new Diagnostic('outOfRange', start);
  if (wanted.count < 0) throw new Diagnostic('outOfRange', wanted.count);
  const count = Math.min(wanted.count, limits.recordsPerPresent, set.count - start + 1);
  const syntax = wanted.syntax && oidName(wanted.syntax);
  const request = { ...common, set: name, data: set.data, syntax, elementSet, schema };
  const prepared = count > 0 ? await handlers.present?.({ ...request, start, count }) : undefined;

  const [searched] = set.databases;
  const records: PresentedRecord[] = [];
  for (let bytes = 0; records.length < count && bytes <= maxBytes; ) {
    common.signal.throwIfAborted();
    try {
      const record = await handlers.fetch({ ...request, position: start + records.length, prepared });
      const content = await convertRecord(record, handlers.converters ?? [], wanted);
      bytes += sizeOf(content);
      records.push({ database: record.database ?? searched, content });
    } catch (error) {
      if (!(error instanceof Diagnostic && error.surrogate)) throw error;
      records.push({ database: searched, diagnostic: error.toJSON() });
    }
  }
  return { count: set.count, records, encoding: set.encoding, ownElementSets: true };
}
