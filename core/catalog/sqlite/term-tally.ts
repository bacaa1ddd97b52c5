import { doubled, TermTable } from '../term-table.js';

const [space, quote, backslash] = [0x20, 0x22, 0x5c];
const longestEscape = 6;

/** Builds the UTF-8 of a JSON text from strings that are mostly bytes already. */
class JsonWriter {
  #bytes: Buffer;
  #length = 0;

  constructor(expectedBytes: number) {
    this.#bytes = Buffer.allocUnsafe(expectedBytes);
  }

  /** Adds ASCII as it is. */
  plain(text: string): this {
    const bytes = this.#reserve(text.length);
    for (let at = 0; at < text.length; at++) bytes[this.#length++] = text.charCodeAt(at);
    return this;
  }

  /** Adds the inside of a string. */
  bytes(source: Buffer, start: number, end: number): this {
    const bytes = this.#reserve(longestEscape * (end - start));
    let length = this.#length;
    for (let at = start; at < end; at++) {
      const byte = source[at] as number;
      if (byte >= space && byte !== quote && byte !== backslash) bytes[length++] = byte;
      else length += bytes.write(`\\u${byte.toString(16).padStart(4, '0')}`, length);
    }
    this.#length = length;
    return this;
  }

  /** The same, from text. */
  text(text: string): this {
    if (!/[^ !#-[\]-\uffff]/.test(text)) {
      this.#length += this.#reserve(3 * text.length).write(text, this.#length);
      return this;
    }
    const bytes = Buffer.from(text);
    return this.bytes(bytes, 0, bytes.length);
  }

  result(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  #reserve(size: number): Buffer {
    const needed = this.#length + size;
    if (needed > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * needed);
    return this.#bytes;
  }
}

/** Terms, as the UTF-8 of a JSON object. A value is the change in records, or that, a space and the display. */
export interface TermChanges {
  readonly length: number;
  readonly json: Buffer;
}

/** Counts the records that have each term, without a string for any token. */
export class TermTally {
  readonly #terms = new TermTable();
  /** By a term's number: its count, and then the serial of the last record that had it. */
  #counts = new Int32Array(1024);
  readonly #displays = new Map<number, string>();
  #serial = 0;

  /** Adds `step` once for each token in a record's space-separated UTF-8. */
  countTokens(tokens: Buffer, step: number): void {
    const serial = ++this.#serial;
    this.#terms.addTokens(tokens, (number) => {
      const counts = this.#countsFor(number);
      if (counts[2 * number + 1] === serial) return;
      counts[2 * number + 1] = serial;
      counts[2 * number] = (counts[2 * number] as number) + step;
    });
  }

  /** The display that a term is first given stays. */
  countTerm(term: string, step: number, display?: string): void {
    const known = this.#terms.size;
    const number = this.#terms.add(term);
    if (number === known && display !== undefined) this.#displays.set(number, display);
    const counts = this.#countsFor(number);
    counts[2 * number] = (counts[2 * number] as number) + step;
  }

  changes(): TermChanges {
    const terms = this.#terms;
    const json = new JsonWriter(3 * terms.startOf(terms.size)).plain('{');
    let length = 0;
    for (let number = 0; number < terms.size; number++) {
      const records = this.#counts[2 * number];
      if (records === 0) continue;
      const display = this.#displays.get(number);
      json
        .plain(length++ > 0 ? ',"' : '"')
        .bytes(terms.bytes, terms.startOf(number), terms.startOf(number + 1));
      if (display === undefined) json.plain(`":${records}`);
      else json.plain(`":"${records} `).text(display).plain('"');
    }
    return { length, json: json.plain('}').result() };
  }

  #countsFor(number: number): Int32Array {
    if (2 * number >= this.#counts.length) this.#counts = doubled(this.#counts);
    return this.#counts;
  }
}
