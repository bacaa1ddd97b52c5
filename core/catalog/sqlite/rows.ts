import type { Analyser } from '../../marc/index/analyser.js';
import { sortColumns } from '../../marc/index/sort-keys.js';
import type { IdentifiedRecord } from '../catalog.js';
import { type TermChanges, TermTally } from './term-tally.js';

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
  #tally = new TermTally();

  constructor(analyser: Analyser) {
    this.#analyser = analyser;
  }

  add(record: IdentifiedRecord): Row {
    return this.#count(record, 1);
  }

  remove(record: IdentifiedRecord): void {
    this.#count(record, -1);
  }

  /** The changes since the last call. */
  takeTermChanges(): TermChanges {
    const changes = this.#tally.changes();
    this.#tally = new TermTally();
    return changes;
  }

  #count({ id, stored }: IdentifiedRecord, step: number): Row {
    const { suppressed, tokens, headings, unlisted, facets, sortKeys } = this.#analyser.analyse(id, stored);
    this.#tally.countTokens(tokens, step);
    for (const [heading, display] of headings) this.#tally.countTerm(heading, step, display);
    for (const heading of unlisted) this.#tally.countTerm(heading, step);
    return {
      suppressed,
      tokens,
      facets: facets.join('\n'),
      sortKeys: sortColumns.map((column) => sortKeys[column] ?? null),
    };
  }
}
