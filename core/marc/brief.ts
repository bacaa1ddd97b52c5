import type { MarcRecord } from './record.js';
import { isUnimarcRecord } from './unimarc.js';

/** Enough to tell records apart: identifiers, main entry, title, edition, imprint and extent. */
const marc21Tags = new Set('001 003 005 008 010 020 022 035 100 110 111 130 245 250 260 264 300'.split(' '));
const unimarcTags = new Set('001 005 010 011 035 100 101 200 205 210 214 215 700 710 720'.split(' '));

/** Element set B. */
export function briefRecord(record: MarcRecord): MarcRecord {
  const tags = isUnimarcRecord(record) ? unimarcTags : marc21Tags;
  return { leader: record.leader, fields: record.fields.filter((field) => tags.has(field.tag)) };
}
