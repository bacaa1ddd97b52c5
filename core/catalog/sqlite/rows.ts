import type { Analyser } from '../../marc/index/analyser.js';
import { sortColumns } from '../../marc/index/sort-keys.js';
import { parseStored } from '../../marc/stored.js';
import type { IdentifiedRecord } from '../catalog.js';
import type { TermChange } from './term-counts.js';
import { TokenTally } from './token-tally.js';

/** A record's analysis, in the form that its tables take. */
export interface Row {
  readonly suppressed: boolean;
  readonly tokens: Buffer;
  readonly facets: string;
  readonly sortKeys: (string | null)[];
}

/** Makes rows, and sums what they do to the number of records that have each term. */
export class RowMaker {
  readonly #analyser: Analyser;
  #tokens = new TokenTally();
  readonly #headings = new Map<string, TermChange>();

  constructor(analyser: Analyser) {
    this.#analyser = analyser;
  }

  add(record: IdentifiedRecord): Row {
    return this.#count(record, 1);
  }

  remove(record: IdentifiedRecord): void {
    this.#count(record, -1);
  }

  /** The changes since the last call. They are sorted because SQLite inserts faster in order. */
  takeTermChanges(): TermChange[] {
    const changes = [...this.#headings.values()].filter(([, records]) => records !== 0);
    this.#tokens.forEach((token, records) => {
      changes.push([token, records, null]);
    });
    this.#headings.clear();
    this.#tokens = new TokenTally();
    return changes.sort((left, right) => (left[0] < right[0] ? -1 : 1));
  }

  #count({ id, stored }: IdentifiedRecord, step: number): Row {
    const { suppressed, text, headings, unlisted, facets, sortKeys } = this.#analyser.analyse(
      id,
      parseStored(stored),
    );
    const tokens = Buffer.from(text);
    this.#tokens.count(tokens, step);
    for (const [heading, display] of headings) this.#countHeading(heading, step, display);
    for (const heading of unlisted) this.#countHeading(heading, step, null);
    return {
      suppressed,
      tokens,
      facets: facets.join('\n'),
      sortKeys: sortColumns.map((column) => sortKeys[column] ?? null),
    };
  }

  #countHeading(heading: string, step: number, display: string | null): void {
    const change = this.#headings.get(heading);
    if (change) change[1] += step;
    else this.#headings.set(heading, [heading, step, display]);
  }
}
