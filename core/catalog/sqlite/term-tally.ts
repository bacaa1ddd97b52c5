import { doubled, TermTable } from '../term-table.js';
import { sortByBytes } from './byte-sort.js';
import { JsonWriter } from './json-writer.js';

/** Terms in order, as the UTF-8 of a JSON object. A value is the change in records, or that, a space and the display. */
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

  /** They are sorted because SQLite inserts faster in order. */
  changes(): TermChanges {
    const terms = this.#terms;
    const { bytes } = terms;
    const changed = this.#changed();
    sortByBytes(changed, (number, depth) => {
      const at = terms.startOf(number) + depth;
      return at < terms.startOf(number + 1) ? (bytes[at] as number) : -1;
    });
    const json = new JsonWriter(3 * terms.startOf(terms.size));
    for (const number of changed) {
      const records = this.#counts[2 * number];
      const display = this.#displays.get(number);
      json
        .plain(number === changed[0] ? '{"' : ',"')
        .bytes(bytes, terms.startOf(number), terms.startOf(number + 1));
      if (display === undefined) json.plain(`":${records}`);
      else json.plain(`":"${records} `).text(display).plain('"');
    }
    return { length: changed.length, json: json.plain(changed.length > 0 ? '}' : '{}').result() };
  }

  #countsFor(number: number): Int32Array {
    if (2 * number >= this.#counts.length) this.#counts = doubled(this.#counts);
    return this.#counts;
  }

  #changed(): Int32Array {
    const changed = new Int32Array(this.#terms.size);
    let length = 0;
    for (let number = 0; number < changed.length; number++)
      if (this.#counts[2 * number] !== 0) changed[length++] = number;
    return changed.subarray(0, length);
  }
}
