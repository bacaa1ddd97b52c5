import type { RecordContent } from '../../backend/record-content.js';
import { Diagnostic } from '../../diagnostic.js';
import { briefRecord } from '../../marc/brief.js';
import { isIso2709, parseStored, toStored } from '../../marc/stored.js';
import { writeMarcXml } from '../../marc/write/marcxml.js';
import { writeText } from '../../marc/write/text.js';
import { oids } from '../../oids.js';
import { text } from '../ber/primitives.js';
import { encode } from '../ber/type.js';
import type { External } from '../pdu/common.js';

/** The form in which a client wants its records. */
export interface RecordForm {
  readonly syntax?: string;
  readonly elementSet?: string;
}

const { marc21, xml, applicationXml, sutrs } = oids.syntax;
const syntaxes: readonly string[] = [marc21, xml, applicationXml, sutrs];
const elementSets = ['', 'f', 'fa', 'fi', 'marcxml', 'b'];

export function checkForm({ syntax = marc21, elementSet = '' }: RecordForm): void {
  if (!syntaxes.includes(syntax)) throw new Diagnostic('unsupportedSyntax', syntax);
  if (!elementSets.includes(elementSet.toLowerCase())) throw new Diagnostic('unknownElementSet', elementSet);
}

export function renderRecord(content: RecordContent, { syntax = marc21, elementSet }: RecordForm): External {
  if (content.format !== 'marc') throw new Diagnostic('notInSyntax');
  const stored =
    elementSet?.toLowerCase() === 'b' ? toStored(briefRecord(parseStored(content.stored))) : content.stored;
  if (syntax === sutrs) {
    return {
      directReference: syntax,
      encoding: { kind: 'singleAsn1Type', value: encode(text, writeText(parseStored(stored))) },
    };
  }
  if (syntax === marc21 && !isIso2709(stored)) throw new Diagnostic('notInSyntax', xml);
  const value = Buffer.from(syntax === marc21 ? stored : writeMarcXml(parseStored(stored)));
  return { directReference: syntax, encoding: { kind: 'octetAligned', value } };
}
