import { type Analysis, isListedToken } from '../../marc/index/analyser.js';
import { TermTable } from '../term-table.js';
import type { TermDocument } from './documents.js';

/** A generation holds the terms of some 150,000 records, in about 70 MB. */
const defaultGeneration = { terms: 1_500_000, bytes: 48_000_000 };

/** The terms written lately, in bounded memory. One that has been forgotten is only sent again. */
export class RecentTerms {
  readonly #generation: typeof defaultGeneration;
  #newer = new TermTable();
  #older = new TermTable();

  constructor(generation = defaultGeneration) {
    this.#generation = generation;
  }

  /** Remembers a record's terms, and gives those that are new. */
  add({ tokens, headings }: Pick<Analysis, 'tokens' | 'headings'>): TermDocument[] {
    const { terms, bytes } = this.#generation;
    if (this.#newer.size >= terms || this.#newer.startOf(this.#newer.size) >= bytes)
      [this.#older, this.#newer] = [this.#newer, new TermTable()];

    const newer = this.#newer;
    const known = newer.size;
    newer.addTokens(tokens);
    for (const heading of headings.keys()) newer.add(heading);
    const found: TermDocument[] = [];
    for (let number = known; number < newer.size; number++) {
      const term = newer.textOf(number);
      const display = headings.get(term);
      if ((display !== undefined || isListedToken(term)) && !this.#older.has(term))
        found.push({ term, display });
    }
    return found;
  }
}
