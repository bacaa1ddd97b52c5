import type { PresentReply } from '../../../backend/backend.js';
import type { RecordContent } from '../../../backend/record-content.js';
import { isIso2709 } from '../../../marc/stored.js';
import type { External } from '../../pdu/common.js';
import { octetExternal } from '../../pdu/external.js';
import type { Exchange } from '../../session.js';
import { isFull, marcSyntaxOf, type RecordForm } from './form.js';

export type Render = (content: RecordContent) => External;

type StoredMarc = Extract<RecordContent, { format: 'marc' }>;

const isStoredMarc = (content: RecordContent): boolean =>
  content.format === 'marc' && isIso2709(content.stored);

/** How to write this reply's records. Stored ISO 2709 goes out unparsed, and the converters are loaded on first use. */
export async function rendererFor(
  reply: PresentReply,
  form: RecordForm,
  { config, session }: Exchange,
): Promise<Render> {
  const marcSyntax = marcSyntaxOf(config);
  const marc8 = reply.encoding === 'marc8' && !session.recordsInUtf8;
  const { syntax = marcSyntax, elementSet, schema } = form;
  const wantsStored = syntax === marcSyntax && !marc8 && schema === undefined && isFull(elementSet);
  if (wantsStored && reply.records.every((one) => 'diagnostic' in one || isStoredMarc(one.content))) {
    return (content) => octetExternal(syntax, Buffer.from((content as StoredMarc).stored));
  }
  const { convertRecord } = await import('./convert.js');
  const { encodeText } = session;
  const conversion = { form, marc8, config, encodeText, ownElementSets: reply.ownElementSets ?? false };
  return (content) => convertRecord(content, conversion);
}
