import { type Field, isDataField, MarcError, type MarcRecord } from '../record.js';

const names: Record<string, string> = { $: 'dollar', '{': 'lcub', '}': 'rcub', '\\': 'bsol', '\x1b': 'esc' };

function escaped(text: string): string {
  return text.replace(/[${}\\]|[^ -\uffff]/g, (character) => {
    const hex = character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0');
    return `{${names[character] ?? hex}}`;
  });
}

const withBlanksShown = (text: string): string => escaped(text).replaceAll(' ', '\\');

function fieldText(field: Field): string {
  if (!isDataField(field)) return withBlanksShown(field.value);
  if (field.subfields.some(({ code }) => !/^[!-~]?$/.test(code)))
    throw new MarcError(`field ${field.tag} has a subfield code that mnemonic text cannot hold`);
  const subfields = field.subfields.map(
    ({ code, value }) => `$${code === '$' ? escaped(code) : code}${escaped(value)}`,
  );
  return withBlanksShown(field.indicators) + subfields.join('');
}

/** Mnemonic (.mrk) text as MarcEdit saves it in UTF-8, with the blank line that ends a record. */
export function writeMnemonic(record: MarcRecord): string {
  const lines = record.fields.map((field) => `=${field.tag}  ${fieldText(field)}\n`);
  return `=LDR  ${record.leader}\n${lines.join('')}\n`;
}
