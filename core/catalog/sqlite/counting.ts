import { wholeFieldTerms } from '../../marc/index/headings.js';
import type { IndexMap } from '../../query/index-map.js';
import type { Plan } from '../../query/plan.js';
import type { Connection } from './connection.js';
import type { Copy } from './copies.js';
import { soleToken } from './cost.js';
import { toSql } from './plan-sql.js';
import { recordsWith } from './term-counts.js';

/** Counts hits, from the term table where that has the answer: the cost then does not grow with the catalog. */
export class Counter {
  readonly #connection: Connection;
  readonly #indexMap: IndexMap;

  constructor(connection: Connection, indexMap: IndexMap) {
    this.#connection = connection;
    this.#indexMap = indexMap;
  }

  count(copies: Copy[], plan: Plan): number {
    return copies.reduce((sum, copy) => sum + (this.#lookUp(copy, plan) ?? this.#search(copy, plan)), 0);
  }

  /** Undefined if it would take a search. */
  countAtOnce(copies: Copy[], plan: Plan): number | undefined {
    const counts = copies.map((copy) => this.#lookUp(copy, plan));
    return counts.every((count) => count !== undefined)
      ? counts.reduce((sum, count) => sum + count, 0)
      : undefined;
  }

  #search(copy: Copy, plan: Plan): number {
    const { text, values } = toSql(plan, copy);
    return this.#connection.column<number>(`SELECT count(*) FROM (${text})`).get(...values) ?? 0;
  }

  #lookUp(copy: Copy, plan: Plan): number | undefined {
    const token = soleToken(plan);
    if (token !== undefined) return recordsWith(this.#connection, copy, token);
    if (plan.kind === 'or') {
      const counts = plan.operands
        .map((operand) => this.#lookUp(copy, operand))
        .filter((count) => count !== 0);
      return counts.length === 0 ? 0 : counts.length === 1 ? counts[0] : undefined;
    }
    const terms = wholeFieldTerms(plan, this.#indexMap);
    return terms?.reduce((sum, term) => sum + recordsWith(this.#connection, copy, term), 0);
  }
}
