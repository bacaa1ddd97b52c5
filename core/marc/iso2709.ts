import { type Field, isDataField, MarcError, type MarcRecord } from './record.js';

export const recordTerminator = '\x1d';
export const fieldTerminator = '\x1e';
export const subfieldDelimiter = '\x1f';
export const leaderLength = 24;
export const entryLength = 12;
export const maxRecordBytes = 99_999;
export const maxFieldBytes = 9999;

function numberAt(text: string, start: number, length: number): number {
  let value = 0;
  for (let at = start; at < start + length; at++) {
    const digit = text.charCodeAt(at) - 0x30;
    if (!(digit >= 0 && digit <= 9)) throw new MarcError(`expected a digit at byte ${at}`);
    value = value * 10 + digit;
  }
  return value;
}

/** One string for each numeric tag, so that looking a field's tag up does not hash it anew. */
const numericTags = Array.from({ length: 1000 }, (_, number) => String(number).padStart(3, '0'));

function tagAt(text: string, at: number): string {
  let number = 0;
  for (let place = at; place < at + 3; place++) {
    const digit = text.charCodeAt(place) - 0x30;
    if (!(digit >= 0 && digit <= 9)) return text.slice(at, at + 3);
    number = number * 10 + digit;
  }
  return numericTags[number] as string;
}

const tagTables = new WeakMap<ReadonlySet<string>, Uint8Array>();

/** By number, whether each numeric tag is among them. */
function tableOf(tags: ReadonlySet<string>): Uint8Array {
  let table = tagTables.get(tags);
  if (!table) {
    table = Uint8Array.from(numericTags, (tag) => Number(tags.has(tag)));
    tagTables.set(tags, table);
  }
  return table;
}

/** The first directory entry from `start` on that has one of the tags, or else a place at or after `end`. */
function nextEntry(
  text: string,
  start: number,
  end: number,
  tags: ReadonlySet<string>,
  table: Uint8Array,
): number {
  let at = start;
  for (; at < end; at += entryLength) {
    const a = text.charCodeAt(at) - 0x30;
    const b = text.charCodeAt(at + 1) - 0x30;
    const c = text.charCodeAt(at + 2) - 0x30;
    const isNumeric = a >>> 0 < 10 && b >>> 0 < 10 && c >>> 0 < 10;
    if (isNumeric ? table[a * 100 + b * 10 + c] : tags.has(text.slice(at, at + 3))) break;
  }
  return at;
}

/** A field from its text, without the terminator. */
function parseField(tag: string, text: string): Field {
  if (tag.startsWith('00')) return { tag, value: text };
  let start = text.indexOf(subfieldDelimiter);
  // Some systems keep plain text under tags of their own, such as FMT.
  if (start < 0 && !/^\d{3}$/.test(tag)) return { tag, value: text };
  if ((start < 0 ? text.length : start) !== 2)
    throw new MarcError(`field ${tag} does not start with two indicators`);
  const subfields = [];
  while (start >= 0) {
    const next = text.indexOf(subfieldDelimiter, start + 1);
    const end = next < 0 ? text.length : next;
    subfields.push({
      code: end > start + 1 ? text.charAt(start + 1) : '',
      value: text.slice(start + 2, end),
    });
    start = next;
  }
  return { tag, indicators: text.slice(0, 2), subfields };
}

/** Reads a well-formed UTF-8 record, given as its decoded text. */
export function parseIso2709(text: string): MarcRecord {
  return parseFields(text, undefined);
}

/** The same, with only the fields that have one of the tags, if those are given. */
export function parseFields(text: string, tags: ReadonlySet<string> | undefined): MarcRecord {
  const size = Buffer.byteLength(text);
  // The directory counts bytes, which are characters only in ASCII.
  const bytes = size === text.length ? undefined : Buffer.from(text);
  const declared = numberAt(text, 0, 5);
  if (declared !== size)
    throw new MarcError(`the leader gives a length of ${declared}, but the record has ${size}`);
  const base = numberAt(text, 12, 5);
  if (text[base - 1] !== fieldTerminator || (base - 1 - leaderLength) % entryLength !== 0) {
    throw new MarcError('the directory does not end where the leader says');
  }
  if (!text.endsWith(recordTerminator)) throw new MarcError('the record has no terminator');

  const isTerminator = (at: number): boolean => (bytes ? bytes[at] : text.charCodeAt(at)) === 0x1e;
  const fields: Field[] = [];
  const table = tags && tableOf(tags);
  for (let entry = leaderLength; entry < base - 1; entry += entryLength) {
    if (tags && table) entry = nextEntry(text, entry, base - 1, tags, table);
    if (entry >= base - 1) break;
    const tag = tagAt(text, entry);
    const start = base + numberAt(text, entry + 7, 5);
    const end = start + numberAt(text, entry + 3, 4) - 1;
    if (end < start || !isTerminator(end) || !isTerminator(start - 1)) {
      throw new MarcError(`field ${tag} is not where the directory says`);
    }
    fields.push(parseField(tag, bytes ? bytes.toString('utf8', start, end) : text.slice(start, end)));
  }
  return { leader: text.slice(0, leaderLength), fields };
}

/** Reads only the directory, which is enough to pass over most records. It runs for every record that is served. */
export function hasTag(text: string, tags: ReadonlySet<string>): boolean {
  const end = numberAt(text, 12, 5) - 1;
  return nextEntry(text, leaderLength, end, tags, tableOf(tags)) < end;
}

export interface Iso2709Encoding {
  /** Leader/09. */
  readonly leaderCode: string;
  /** Encodes one control field's or subfield's text. Plain ASCII is not passed to it. */
  encode(text: string): Uint8Array;
}

const padded = (value: number, width: number): string => String(value).padStart(width, '0');
const separators = new RegExp(`[${recordTerminator}${fieldTerminator}${subfieldDelimiter}]`);

/** The field as text if that is to be UTF-8, or else as its bytes, one to a character. */
function fieldText(field: Field, encoding?: Iso2709Encoding): string {
  const encoded = (text: string): string => {
    if (!/[^ -~]/.test(text)) return text;
    if (separators.test(text))
      throw new MarcError(`field ${field.tag} holds one of ISO 2709's own separators`);
    return encoding ? Buffer.from(encoding.encode(text)).toString('latin1') : text;
  };
  if (!isDataField(field)) return encoded(field.value) + fieldTerminator;
  let text = encoded(field.indicators.padEnd(2));
  for (const { code, value } of field.subfields) {
    if (code.length > 1)
      throw new MarcError(`field ${field.tag} has a subfield code of more than one character`);
    text += subfieldDelimiter + encoded(code) + encoded(value);
  }
  return text + fieldTerminator;
}

/** In UTF-8 unless another encoding is given. Throws a MarcError if the record does not fit the format's lengths. */
export function writeIso2709(record: MarcRecord, encoding?: Iso2709Encoding): Buffer {
  let [directory, data, offset] = ['', '', 0];
  for (const field of record.fields) {
    if (!/^[ -~]{3}$/.test(field.tag)) throw new MarcError(`"${field.tag}" is not a tag of three characters`);
    const text = fieldText(field, encoding);
    const length = encoding ? text.length : Buffer.byteLength(text);
    if (length > maxFieldBytes) throw new MarcError(`field ${field.tag} is over ${maxFieldBytes} bytes`);
    directory += field.tag + padded(length, 4) + padded(offset, 5);
    data += text;
    offset += length;
  }
  const base = leaderLength + directory.length + 1;
  const size = base + offset + 1;
  if (size > maxRecordBytes) throw new MarcError(`the record is over ${maxRecordBytes} bytes`);

  const old = record.leader.replace(/[^ -~]/g, ' ').padEnd(leaderLength);
  const leader = `${padded(size, 5)}${old.slice(5, 9)}${encoding?.leaderCode ?? 'a'}22${padded(base, 5)}${old.slice(17, 20)}4500`;
  return Buffer.from(
    leader + directory + fieldTerminator + data + recordTerminator,
    encoding ? 'latin1' : 'utf8',
  );
}
