import type { MarcRecord } from './record.js';

/** Enough to tell records apart: identifiers, main entry, title, edition, imprint and extent. */
const briefTags = new Set('001 003 005 008 010 020 022 035 100 110 111 130 245 250 260 264 300'.split(' '));

/** Element set B. */
export function briefRecord(record: MarcRecord): MarcRecord {
  return { leader: record.leader, fields: record.fields.filter((field) => briefTags.has(field.tag)) };
}
