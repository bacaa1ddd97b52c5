import { type Field, isDataField, type MarcRecord } from '../record.js';

function fieldJson(field: Field): object {
  if (!isDataField(field)) return { [field.tag]: field.value };
  const [ind1 = ' ', ind2 = ' '] = field.indicators;
  const subfields = field.subfields.map(({ code, value }) => ({ [code]: value }));
  return { [field.tag]: { ind1, ind2, subfields } };
}

/** MARC-in-JSON, on one line and with no line end. */
export function writeMarcJson(record: MarcRecord): string {
  return JSON.stringify({ leader: record.leader, fields: record.fields.map(fieldJson) });
}
