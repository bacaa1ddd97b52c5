import type { Analyser, Analysis } from '../../marc/index/analyser.js';
import { sortColumns } from '../../marc/index/sort-keys.js';
import { parseStored } from '../../marc/stored.js';
import type { IdentifiedRecord } from '../catalog.js';

/** A record's analysis, in the form that its tables take. */
export interface Row {
  readonly suppressed: boolean;
  readonly tokens: string;
  readonly facets: string;
  readonly sortKeys: (string | null)[];
}

interface TermChange {
  records: number;
  display: string | null;
  /** The last record counted, so that one counts once however often it has the term. */
  countedIn: number;
}

/** Makes rows, and sums what they do to the number of records that have each term. */
export class RowMaker {
  readonly termChanges = new Map<string, TermChange>();
  readonly #analyser: Analyser;
  #serial = 0;

  constructor(analyser: Analyser) {
    this.#analyser = analyser;
  }

  add(record: IdentifiedRecord): Row {
    const { suppressed, tokens, facets, sortKeys } = this.#count(record, 1);
    return {
      suppressed,
      tokens: tokens.join(' '),
      facets: facets.join('\n'),
      sortKeys: sortColumns.map((column) => sortKeys[column] ?? null),
    };
  }

  remove(record: IdentifiedRecord): void {
    this.#count(record, -1);
  }

  #count({ id, stored }: IdentifiedRecord, step: number): Analysis {
    const analysis = this.#analyser.analyse(id, parseStored(stored));
    const serial = ++this.#serial;
    const count = (term: string, display: string | null): void => {
      const change = this.termChanges.get(term);
      if (!change) this.termChanges.set(term, { records: step, display, countedIn: serial });
      else if (change.countedIn !== serial) {
        change.records += step;
        change.countedIn = serial;
      }
    };
    for (const token of analysis.tokens) count(token, null);
    for (const [heading, display] of analysis.headings) count(heading, display);
    return analysis;
  }
}
