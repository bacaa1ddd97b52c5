import type { Catalog, Term } from '../../catalog/catalog.js';
import { mergeTerms } from '../../catalog/terms.js';
import { Diagnostic } from '../../diagnostic.js';
import { AttributeType } from '../../query/bib1.js';
import type { CompileContext } from '../../query/compile/context.js';
import { compileTerm } from '../../query/compile/term.js';
import type { Index } from '../../query/index-map.js';
import { allOf, nothing, type Plan } from '../../query/plan.js';
import { escapeValue, headingPrefix, textOfTerm, tokenPrefix } from '../../query/tokens.js';
import { wordsOf } from '../../query/words.js';
import type { CountedTerm } from '../backend.js';

export interface WalkedList {
  readonly databases: readonly string[];
  readonly index: Index;
  /** Whole fields, as opposed to words or values. */
  readonly headings: boolean;
  /** Only the terms of these records. */
  readonly within?: Plan;
  readonly start: string;
}

/** How many terms without hits a walk passes over before it gives up. */
const maxEmptyTerms = 50_000;
const maxBatch = 500;

/** Walks an index's terms from a start. Each count comes from searching for the term, so the two always agree. */
export class TermWalk {
  /** The start as the list would have it. */
  readonly startText: string;
  readonly #catalog: Catalog;
  readonly #compile: CompileContext;
  readonly #list: WalkedList;
  readonly #prefixes: string[];
  readonly #signal?: AbortSignal;

  constructor(catalog: Catalog, compile: CompileContext, list: WalkedList, signal?: AbortSignal) {
    this.#catalog = catalog;
    this.#compile = compile;
    this.#list = list;
    this.#signal = signal;
    this.#prefixes = compile.indexMap.stored(list.index).map(list.headings ? headingPrefix : tokenPrefix);
    const words = wordsOf(list.start);
    const isMixed = list.index.from.length === 0;
    this.startText =
      list.index.values?.term(list.start) ||
      (list.headings || isMixed ? words.join(isMixed ? '' : ' ') : (words[0] ?? ''));
  }

  /** The next terms that have hits: from the start on, or before it and nearest first. */
  async take(wanted: number, backwards: boolean): Promise<CountedTerm[]> {
    const found: CountedTerm[] = [];
    let from = this.#list.headings ? this.startText : escapeValue(this.startText);
    for (
      let limit = Math.min(wanted, maxBatch), seen = 0;
      found.length < wanted;
      limit = Math.min(limit * 4, maxBatch)
    ) {
      const terms = await this.#listed(from, backwards, limit);
      found.push(...(await this.#counted(terms)));
      const last = terms.at(-1);
      if (!last || terms.length < limit) break;
      seen += terms.length;
      if (seen - found.length > maxEmptyTerms)
        throw new Diagnostic('scanExhausted', `${maxEmptyTerms} terms in a row have no hits`);
      // No term holds U+0001, so this is the next place after the last one.
      from = backwards ? last.term : `${last.term}\u0001`;
    }
    return found.slice(0, wanted);
  }

  /** Without their prefixes. */
  async #listed(from: string, backwards: boolean, limit: number): Promise<Term[]> {
    const { databases } = this.#list;
    const lists = this.#prefixes.map(async (prefix) => {
      const terms = await this.#catalog.terms(
        { databases, prefix, from: prefix + from, backwards, limit },
        this.#signal,
      );
      return terms.map((entry) => ({ ...entry, term: entry.term.slice(prefix.length) }));
    });
    return mergeTerms(await Promise.all(lists), backwards, limit);
  }

  async #counted(terms: Term[]): Promise<CountedTerm[]> {
    const { databases, within } = this.#list;
    const texts = terms.map(({ term }) => textOfTerm(`:${term}`));
    const plans = await Promise.all(texts.map((text) => this.#planOf(text)));
    const counts = await this.#catalog.count(
      databases,
      within ? plans.map((plan) => allOf([plan, within])) : plans,
      this.#signal,
    );
    return terms
      .map(({ display }, at) => ({ term: texts[at] ?? '', display, count: counts[at] ?? 0 }))
      .filter(({ count }) => count > 0);
  }

  async #planOf(term: string): Promise<Plan> {
    if (term.length > this.#compile.limits.termLength) return nothing;
    const attributes = [
      { type: AttributeType.use, value: this.#list.index.name },
      { type: AttributeType.completeness, value: this.#list.headings ? 3 : 1 },
    ];
    return compileTerm({ kind: 'term', term, attributes }, this.#compile);
  }
}
