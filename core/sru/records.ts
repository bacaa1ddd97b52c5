import type { PresentedRecord } from '../backend/backend.js';
import { recordXml, type XmlRecord } from '../backend/record-xml.js';
import { Diagnostic } from '../diagnostic.js';
import type { Markup } from '../markup.js';
import { recordElement, surrogate } from './elements.js';
import type { Parameters } from './parameters.js';

function xmlOf(record: PresentedRecord, parameters: Parameters): XmlRecord {
  if ('diagnostic' in record) return surrogate(Diagnostic.fromData(record.diagnostic));
  try {
    return recordXml(record.content, parameters.get('recordSchema'));
  } catch (error) {
    // An unknown schema is the request's fault, not one record's.
    if (!(error instanceof Diagnostic) || error.code === 'unknownSchema') throw error;
    return surrogate(error);
  }
}

/** As many of the records as fit in `room` bytes, and at least one, so that a client can always page on. */
export function recordElements(
  records: readonly PresentedRecord[],
  start: number,
  room: number,
  parameters: Parameters,
): Markup[] {
  const { version } = parameters;
  const escaping = parameters.escaping();
  const elements: Markup[] = [];
  let used = 0;
  for (const record of records) {
    const element = recordElement(xmlOf(record, parameters), version, escaping, start + elements.length);
    used += Buffer.byteLength(element.source);
    if (used > room && elements.length > 0) break;
    if (used > room) {
      const tooLarge = new Diagnostic('exceedsRecordSize', `${used} bytes`);
      return [recordElement(surrogate(tooLarge), version, escaping, start)];
    }
    elements.push(element);
  }
  return elements;
}
