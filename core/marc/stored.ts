import { parseIso2709, writeIso2709 } from './iso2709.js';
import { MarcError, type MarcRecord } from './record.js';

/**
 * A record as the catalog keeps it: the text of its UTF-8 ISO 2709, which goes back out unparsed,
 * or, for one that ISO 2709 cannot hold, the JSON of its MarcRecord.
 */
export type StoredRecord = string;

export function isIso2709(stored: StoredRecord): boolean {
  return !stored.startsWith('{');
}

export function parseStored(stored: StoredRecord): MarcRecord {
  return isIso2709(stored) ? parseIso2709(stored) : (JSON.parse(stored) as MarcRecord);
}

export function toStored(record: MarcRecord): StoredRecord {
  try {
    return writeIso2709(record).toString();
  } catch (error) {
    if (!(error instanceof MarcError)) throw error;
    const leader = record.leader.padEnd(24);
    return JSON.stringify({ leader: `${leader.slice(0, 9)}a${leader.slice(10)}`, fields: record.fields });
  }
}
