import type { PhrasePlan } from '../../query/plan.js';
import type { Hits, SearchRequest } from '../catalog.js';
import type { Connection } from './connection.js';
import type { Copy } from './copies.js';
import { workOf, workOfUnion } from './cost.js';
import type { Counter } from './counting.js';
import { refOf } from './fetch.js';
import { readPage } from './paging.js';
import { markOf, maxOrTokens, toSql } from './plan-sql.js';
import { termsStartingWith } from './term-counts.js';

type Found = Omit<Hits, 'snapshot'>;

/** A seq's digits and a comma. */
const maxSeqWidth = 17;

/** Finds a search's count and first hits in the cheapest way that the term counts suggest. */
export class Searcher {
  readonly #connection: Connection;
  readonly #counter: Counter;

  constructor(connection: Connection, counter: Counter) {
    this.#connection = connection;
    this.#counter = counter;
  }

  /** Undefined, quickly, if it would visit more than about `maxWork` postings. */
  search(copies: Copy[], request: SearchRequest, maxWork: number): Hits | undefined {
    const { plan, order } = request;
    const [copy] = copies;
    const isTruncation =
      copy && copies.length === 1 && order.length === 0 && plan.kind === 'phrase' && plan.prefix;
    const found = isTruncation
      ? this.#truncated(copy, plan, request, maxWork)
      : this.#paged(copies, request, maxWork);
    if (!found) return undefined;
    const snapshot: Record<string, string> = {};
    for (const searched of copies) snapshot[searched.key] = markOf(searched);
    return { count: found.count, refs: found.refs, cursor: found.cursor, snapshot };
  }

  #isTooMuch(copies: Copy[], { plan, order }: SearchRequest, maxWork: number): boolean {
    return Number.isFinite(maxWork) && workOf(this.#connection, copies, plan, order) > maxWork;
  }

  #paged(copies: Copy[], request: SearchRequest, maxWork: number): Found | undefined {
    if (this.#isTooMuch(copies, request, maxWork)) return undefined;
    const { refs, cursor } = readPage(this.#connection, copies, request);
    return {
      count: refs.length < request.limit ? refs.length : this.#counter.count(copies, request.plan),
      refs,
      cursor,
    };
  }

  /** FTS5 merges the lists of all the words that start so. Usually one has most of the hits, and its count is known. */
  #truncated(copy: Copy, { tokens }: PhrasePlan, request: SearchRequest, maxWork: number): Found | undefined {
    const terms =
      tokens.length === 1
        ? termsStartingWith(this.#connection, copy, tokens[0] ?? '', maxOrTokens)
        : undefined;
    if (!terms) return this.#isTooMuch([copy], request, maxWork) ? undefined : this.#inOnePass(copy, request);
    const [commonest, ...others] = terms.sort((left, right) => right[1] - left[1]);
    if (workOfUnion(others.map(([, records]) => records)) > maxWork) return undefined;

    const words = terms.map(([token]) => token);
    const { databases, order, limit } = request;
    const { refs, cursor } = readPage(this.#connection, [copy], {
      databases,
      order,
      limit,
      plan: { kind: 'anyToken', tokens: words },
    });
    if (!commonest || refs.length < limit) return { count: refs.length, refs, cursor };
    if (others.length === 0) return { count: commonest[1], refs, cursor };
    const onlyOthers = this.#counter.count([copy], {
      kind: 'not',
      include: { kind: 'anyToken', tokens: words.slice(1) },
      exclude: { kind: 'phrase', tokens: [commonest[0]] },
    });
    return { count: commonest[1] + onlyOthers, refs, cursor };
  }

  /** Merging is most of the cost, so the count and the first hits come from one pass, which gives them in order. */
  #inOnePass(copy: Copy, { plan, limit }: SearchRequest): Found {
    const { text, values } = toSql(plan, copy);
    const [count, list] = this.#connection
      .statement<[number, string | null]>(`SELECT count(*), substr(group_concat(seq), 1, ?) FROM (${text})`)
      .raw()
      .get(limit * maxSeqWidth, ...values) ?? [0, null];
    const seqs = list ? list.split(',', limit) : [];
    const cursor = seqs.length > 0 ? [0, Number(seqs.at(-1))] : undefined;
    return { count, refs: seqs.map((seq) => refOf(copy.id, seq)), cursor };
  }
}
