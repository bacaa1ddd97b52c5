import { sortByBytes } from './byte-sort.js';
import { JsonWriter } from './json-writer.js';

/** An entry is these 32-bit fields, then the term's bytes and its display's. Without a display, that length is -1. */
const [hashField, recordsField, countedInField, lengthField, displayField, fields] = [0, 1, 2, 3, 4, 5];
const headerBytes = 4 * fields;
const space = 0x20;
const scratch = Buffer.allocUnsafeSlow(8192);

const hashStep = (hash: number, byte: number): number => Math.imul(hash ^ byte, 0x01000193);

/** Terms in order, as the UTF-8 of a JSON object. A value is the change in records, or that, a space and the display. */
export interface TermChanges {
  readonly length: number;
  readonly json: Buffer;
}

/**
 * Counts the records that have each term. It works on bytes in typed arrays: with a Map, making,
 * hashing and sorting a string for every term was nearly half of a load's analysis.
 */
export class TermTally {
  /** Where each entry starts in `#numbers`; 0 for none. */
  #table = new Int32Array(1024);
  /** Two views of the entries. Common terms are met early, and so share the processor's cache. */
  #numbers = new Int32Array(4096);
  #bytes = Buffer.from(this.#numbers.buffer);
  #end = 1;
  #distinct = 0;
  #serial = 0;

  /** Adds `step` once for each token in a record's space-separated UTF-8. */
  countTokens(tokens: Buffer, step: number): void {
    const serial = ++this.#serial;
    const { length } = tokens;
    for (let start = 0, end = 0; start < length; start = ++end) {
      let hash = 0;
      for (; end < length && tokens[end] !== space; end++) hash = hashStep(hash, tokens[end] as number);
      const entry = this.#entryOf(tokens, start, end, hash, undefined);
      const numbers = this.#numbers;
      if (numbers[entry + countedInField] === serial) continue;
      numbers[entry + countedInField] = serial;
      numbers[entry + recordsField] = (numbers[entry + recordsField] as number) + step;
    }
  }

  /** The display that a term is first given stays. */
  countTerm(term: string, step: number, display?: string): void {
    const bytes = 3 * term.length > scratch.length ? Buffer.allocUnsafe(3 * term.length) : scratch;
    const length = bytes.write(term);
    let hash = 0;
    for (let at = 0; at < length; at++) hash = hashStep(hash, bytes[at] as number);
    const entry = this.#entryOf(bytes, 0, length, hash, display);
    this.#numbers[entry + recordsField] = (this.#numbers[entry + recordsField] as number) + step;
  }

  /** They are sorted because SQLite inserts faster in order. */
  changes(): TermChanges {
    const [numbers, bytes] = [this.#numbers, this.#bytes];
    const entries = this.#changed();
    sortByBytes(entries, (entry, at) =>
      at < (numbers[entry + lengthField] as number) ? (bytes[4 * entry + headerBytes + at] as number) : -1,
    );
    const json = new JsonWriter(4 * this.#end);
    for (const entry of entries) {
      const start = 4 * entry + headerBytes;
      const end = start + (numbers[entry + lengthField] as number);
      const records = numbers[entry + recordsField];
      const displayLength = numbers[entry + displayField] as number;
      json.plain(entry === entries[0] ? '{"' : ',"').escaped(bytes, start, end);
      if (displayLength < 0) json.plain(`":${records}`);
      else
        json
          .plain(`":"${records} `)
          .escaped(bytes, end, end + displayLength)
          .plain('"');
    }
    return { length: entries.length, json: json.plain(entries.length > 0 ? '}' : '{}').result() };
  }

  #changed(): Int32Array {
    const entries = new Int32Array(this.#distinct);
    let count = 0;
    for (let entry = 1; entry < this.#end; entry = this.#after(entry))
      if (this.#numbers[entry + recordsField] !== 0) entries[count++] = entry;
    return entries.subarray(0, count);
  }

  #after(entry: number): number {
    const displayLength = Math.max(this.#numbers[entry + displayField] as number, 0);
    return entry + fields + (((this.#numbers[entry + lengthField] as number) + displayLength + 3) >>> 2);
  }

  #entryOf(term: Buffer, start: number, end: number, hash: number, display: string | undefined): number {
    const table = this.#table;
    const numbers = this.#numbers;
    const bytes = this.#bytes;
    const mask = table.length - 1;
    for (let slot = (hash ^ (hash >>> 15)) & mask; ; slot = (slot + 1) & mask) {
      const entry = table[slot] as number;
      if (entry === 0) return this.#add(slot, term, start, end, hash, display);
      if (numbers[entry + hashField] !== hash || numbers[entry + lengthField] !== end - start) continue;
      const shift = 4 * entry + headerBytes - start;
      let at = start;
      while (at < end && term[at] === bytes[at + shift]) at++;
      if (at === end) return entry;
    }
  }

  #add(slot: number, term: Buffer, start: number, end: number, hash: number, display?: string): number {
    const entry = this.#end;
    const needed = entry + fields + end - start + (display?.length ?? 0);
    if (needed > this.#numbers.length) this.#growEntries(2 * needed);
    const numbers = this.#numbers;
    const bytes = this.#bytes;
    let filled = 4 * entry + headerBytes;
    for (let at = start; at < end; at++) bytes[filled++] = term[at] as number;
    const displayLength = display === undefined ? -1 : bytes.write(display, filled);
    numbers[entry + hashField] = hash;
    numbers[entry + lengthField] = end - start;
    numbers[entry + displayField] = displayLength;
    this.#end = this.#after(entry);
    this.#table[slot] = entry;
    if (2 * ++this.#distinct > this.#table.length) this.#growTable();
    return entry;
  }

  #growEntries(length: number): void {
    const numbers = new Int32Array(length);
    numbers.set(this.#numbers);
    this.#numbers = numbers;
    this.#bytes = Buffer.from(numbers.buffer);
  }

  #growTable(): void {
    const table = new Int32Array(4 * this.#table.length);
    const mask = table.length - 1;
    for (let entry = 1; entry < this.#end; entry = this.#after(entry)) {
      const hash = this.#numbers[entry + hashField] as number;
      let slot = (hash ^ (hash >>> 15)) & mask;
      while (table[slot] !== 0) slot = (slot + 1) & mask;
      table[slot] = entry;
    }
    this.#table = table;
  }
}
