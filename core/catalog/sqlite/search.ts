import type { Hits, SearchRequest } from '../catalog.js';
import type { Connection } from './connection.js';
import type { Copy } from './copies.js';
import { soleToken } from './cost.js';
import type { Counter } from './counting.js';
import { refOf } from './fetch.js';
import { readPage } from './paging.js';
import { markOf, toMatch, toSql } from './plan-sql.js';

/** A seq's digits and a comma. */
const maxSeqWidth = 17;

/** The count and the first hits from one pass over the word index, which gives them in order. */
function inOnePass(
  connection: Connection,
  copy: Copy,
  { plan, limit }: SearchRequest,
): Omit<Hits, 'snapshot'> {
  const { text, values } = toSql(plan, copy);
  const [count, list] = connection
    .statement<[number, string | null]>(`SELECT count(*), substr(group_concat(seq), 1, ?) FROM (${text})`)
    .raw()
    .get(limit * maxSeqWidth, ...values) ?? [0, null];
  const seqs = list ? list.split(',', limit) : [];
  const cursor = seqs.length > 0 ? [0, Number(seqs.at(-1))] : undefined;
  return { count, refs: seqs.map((seq) => refOf(copy.id, seq)), cursor };
}

export function search(
  connection: Connection,
  counter: Counter,
  copies: Copy[],
  request: SearchRequest,
): Hits {
  const snapshot: Record<string, string> = {};
  for (const copy of copies) snapshot[copy.key] = markOf(copy);
  const { plan, order } = request;
  const [copy] = copies;
  if (copy && copies.length === 1 && order.length === 0 && soleToken(plan) === undefined && toMatch(plan)) {
    const { count, refs, cursor } = inOnePass(connection, copy, request);
    return { count, refs, cursor, snapshot };
  }
  const { refs, cursor } = readPage(connection, copies, request);
  const count = refs.length < request.limit ? refs.length : counter.count(copies, plan);
  return { count, refs, cursor, snapshot };
}
