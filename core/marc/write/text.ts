import { readEscapes } from '../marc8/decode.js';
import { type Field, isDataField, type MarcRecord } from '../record.js';

function fieldLine(field: Field): string {
  if (!isDataField(field)) return `${field.tag} ${field.value}`;
  const subfields = field.subfields.map(({ code, value }) => `$${code} ${readEscapes(value)}`);
  return [field.tag, field.indicators, ...subfields].join(' ');
}

/** The record for people to read, a field a line. Control characters, which could drive a terminal, are left out. */
export function writeText(record: MarcRecord): string {
  return [record.leader, ...record.fields.map(fieldLine)]
    .map((line) => `${line.replace(/\p{Cc}/gu, '')}\n`)
    .join('');
}
