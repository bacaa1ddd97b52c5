import { Diagnostic } from '../../base/diagnostic.js';
import type { FacetTerm, ListedTerm } from '../../catalog/catalog.js';
import { mergeTerms } from '../../catalog/terms.js';
import type { Definition } from '../../marc/index/definition.js';
import { AttributeType, type Meaning } from '../../query/bib1.js';
import { keyEnd, shelfKeyOf } from '../../query/call-numbers.js';
import type { CompileContext } from '../../query/compile/context.js';
import { compileQuery } from '../../query/compile/query.js';
import { checkTerm, compileTerm } from '../../query/compile/term.js';
import type { Index, IndexMap } from '../../query/index-map.js';
import { allOf, nothing, type Plan } from '../../query/plan.js';
import { escapeValue, headingPrefix, textOfTerm, tokenPrefix } from '../../query/tokens.js';
import type { CountedTerm, ScanReply, ScanRequest } from '../backend.js';
import type { SourceScan } from '../source.js';
import { byDefinitions, type CatalogContext, compileContext } from './databases.js';
import { shownTerm } from './facets.js';
import { planOfSet } from './hits.js';
import { findingKeys } from './keys.js';
import { refined } from './refining.js';

export interface WalkedList {
  readonly databases: readonly string[];
  readonly definition?: Definition;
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
class TermWalk {
  /** The start as the list would have it. */
  readonly startText: string;
  readonly #context: CatalogContext;
  readonly #compile: CompileContext;
  readonly #list: WalkedList;
  readonly #prefixes: string[];
  readonly #signal?: AbortSignal;

  constructor(context: CatalogContext, compile: CompileContext, list: WalkedList, signal?: AbortSignal) {
    this.#context = context;
    this.#compile = compile;
    this.#list = list;
    this.#signal = signal;
    const { indexMap } = compile;
    const stored = indexMap.stored(list.index).filter(({ values }) => !values?.isDigest);
    if (stored.length === 0) throw new Diagnostic('unsupportedTermList', `${list.index.name} is not listed`);
    this.#prefixes = stored
      .map((index) => indexMap.listOf(index))
      .map(list.headings ? headingPrefix : tokenPrefix);
    const words = indexMap.rules.spacedWordsOf(list.start);
    const { order, values } = list.index;
    if (list.headings) this.startText = order ? shelfKeyOf(list.start, false, order) : words;
    else if (stored.every((index) => !index.values)) this.startText = words.replace(/ .*/, '');
    else if (values) this.startText = (values.start ?? values.term)(list.start) || words.replace(/ .*/, '');
    else this.startText = words.replaceAll(' ', '');
  }

  /** The next terms that have hits, as the engine has them but for their prefix: from the start on, or before it and nearest first. */
  async take(wanted: number, backwards: boolean): Promise<FacetTerm[]> {
    const found: FacetTerm[] = [];
    let from = this.#list.headings ? this.startText : escapeValue(this.startText);
    for (
      let limit = Math.min(wanted, maxBatch), seen = 0;
      found.length < wanted;
      limit = Math.min(limit * 4, maxBatch)
    ) {
      const terms = await this.#listed(from, backwards, limit);
      found.push(...(await this.counted(terms)));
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
  async #listed(from: string, backwards: boolean, limit: number): Promise<ListedTerm[]> {
    const { databases } = this.#list;
    const lists = this.#prefixes.map(async (prefix) => {
      const terms = await this.#context.catalog.terms(
        { databases, prefix, from: prefix + from, backwards, limit },
        this.#signal,
      );
      return terms.map((entry) => ({ ...entry, term: entry.term.slice(prefix.length) }));
    });
    return mergeTerms(await Promise.all(lists), backwards, limit);
  }

  /** Those of the terms that have hits. */
  async counted(terms: readonly ListedTerm[]): Promise<FacetTerm[]> {
    const { databases, within } = this.#list;
    const texts = terms.map(({ term }) => textOfTerm(`:${term}`));
    const compiled = await Promise.all(texts.map((text) => this.#planOf(text)));
    const plans = await refined(
      this.#context,
      { databases, indexMap: this.#compile.indexMap },
      compiled,
      this.#signal,
    );
    const counts = await this.#context.catalog.count(
      databases,
      within ? plans.map((plan) => allOf([plan, within])) : plans,
      this.#signal,
    );
    return terms
      .map(({ term, display }, at) => ({ term, display, count: counts[at] ?? 0 }))
      .filter(({ count }) => count > 0);
  }

  async #planOf(term: string): Promise<Plan> {
    if (term.length > this.#compile.limits.termLength) return nothing;
    const attributes = [
      { type: AttributeType.use, value: this.#list.index.name },
      { type: AttributeType.completeness, value: this.#list.headings ? 3 : 1 },
    ];
    const query = findingKeys(
      { kind: 'term', term, attributes },
      this.#list.definition,
      this.#compile.indexMap,
    );
    return query.kind === 'term' ? compileTerm(query, this.#compile) : compileQuery(query, this.#compile);
  }
}

/** Several walks' terms as one list, with their counts summed. */
async function takeFromAll(
  walks: readonly TermWalk[],
  wanted: number,
  backwards: boolean,
): Promise<FacetTerm[]> {
  const lists = await Promise.all(walks.map((walk) => walk.take(wanted, backwards)));
  const terms = mergeTerms(lists, backwards, wanted);
  const counts = new Map(terms.map(({ term }) => [term, 0]));
  for (const [at, walk] of walks.entries()) {
    const own = lists[at] ?? [];
    const listed = new Set(own.map(({ term }) => term));
    // A database may find a heading that it does not list: with its article, or in another spelling.
    const others = terms.filter(({ term }) => !listed.has(term));
    for (const { term, count } of [...own, ...(others.length > 0 ? await walk.counted(others) : [])])
      counts.set(term, (counts.get(term) ?? 0) + count);
  }
  return terms.map(({ term, display }) => ({ term: `:${term}`, display, count: counts.get(term) ?? 0 }));
}

/** Completeness asks for headings. So do position 1 and structure 1, as in the Bath Profile, where there are any. */
function listsHeadings(
  { completeness, position, structure }: Meaning,
  index: Index,
  indexMap: IndexMap,
): boolean {
  if (indexMap.stored(index).some(({ values }) => values)) return false;
  if (completeness !== 'whole') return index.headings && position === 'first' && structure === 'phrase';
  if (!index.headings) throw new Diagnostic('unsupportedTermList', `${index.name} lists words, not headings`);
  return true;
}

export function scan(context: CatalogContext, request: SourceScan, signal?: AbortSignal): Promise<ScanReply> {
  return byDefinitions(context, request.databases, async (searched) => {
    const operand = (name: string): Promise<Plan> => planOfSet(request, name, searched);
    const walks: TermWalk[] = [];
    const orders = new Set<Index['order']>();
    for (const group of searched.groups) {
      const compile = compileContext(context, group, operand, signal);
      const { meaning, index } = checkTerm(request.start, compile);
      for (const database of group.databases)
        context.view?.checkAliasesList(
          database,
          searched.definitions[searched.databases.indexOf(database)] as Definition,
          index,
        );
      const headings = listsHeadings(meaning, index, group.indexMap);
      orders.add(headings ? index.order : undefined);
      if (orders.size > 1)
        throw new Diagnostic(
          'unsupportedTermList',
          `these databases list ${index.name} in different orders until "zedgate reindex" is run`,
        );
      const within = request.set === undefined ? undefined : await operand(request.set);
      const list: WalkedList = {
        databases: group.databases,
        definition: group.definition,
        index,
        headings,
        within,
        start: request.start.term,
      };
      walks.push(new TermWalk(context, compile, list, signal));
    }
    return entriesAround(walks, request);
  });
}

async function entriesAround(
  walks: readonly TermWalk[],
  { count, position, step }: ScanRequest,
): Promise<ScanReply> {
  // One more entry than is shown, on each side, tells whether the list ends there.
  const stride = step + 1;
  const wantedBefore = Math.max(0, position - 1);
  const wantedFrom = count - wantedBefore;
  const [before, from] = await Promise.all([
    takeFromAll(walks, (wantedBefore + 1) * stride, true),
    takeFromAll(walks, (wantedFrom + 1) * stride + 1, false),
  ]);
  const everyStride = (terms: FacetTerm[], first: number): CountedTerm[] =>
    terms.filter((_, at) => at >= first && (at - first) % stride === 0).map(shownTerm);
  const nearest = from[0] && textOfTerm(from[0].term.split(keyEnd, 1).join());
  const skipsStart = position === 0 && walks.some(({ startText }) => nearest === startText);
  const earlier = everyStride(before, step);
  const later = everyStride(from, skipsStart ? stride : 0);
  return {
    entries: [...earlier.slice(0, wantedBefore).reverse(), ...later.slice(0, wantedFrom)],
    position: position === 0 ? 0 : Math.min(earlier.length, wantedBefore) + 1,
    atStart: earlier.length <= wantedBefore && !skipsStart,
    atEnd: later.length <= wantedFrom,
  };
}
