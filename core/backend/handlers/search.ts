import type { Limits } from '../../config/limits.js';
import { Diagnostic } from '../../diagnostic.js';
import { toPqf } from '../../query/pqf.js';
import { splitSortKeys } from '../../query/sort-attributes.js';
import type { Query, ResultSetQuery, TermQuery } from '../../query/tree.js';
import type { ScanReply, ScanRequest, SearchReply, SearchRequest } from '../backend.js';
import { retrievalFor } from '../retrieval.js';
import type { StoredSet } from './association.js';
import { retrieve } from './present.js';
import type { Hits } from './requests.js';
import { checkCount, checkSortKeys, keepSet, sortedSet } from './sets.js';
import type { Turn } from './turn.js';

/** The name that handlers see for a set that lasts only as long as its request. */
const unkeptName = 'default';

interface Found extends Pick<SearchReply, 'facets'> {
  readonly name: string;
  readonly set: StoredSet;
}

function operandsOf(query: Query): (TermQuery | ResultSetQuery)[] {
  return 'left' in query ? [...operandsOf(query.left), ...operandsOf(query.right)] : [query];
}

function checkQuerySize(query: Query, { queryTerms, termLength }: Limits): void {
  const operands = operandsOf(query);
  if (operands.length > queryTerms)
    throw new Diagnostic('tooManyOperators', `limits.queryTerms is ${queryTerms}`);
  if (operands.some((operand) => operand.kind === 'term' && operand.term.length > termLength))
    throw new Diagnostic('termTooLong', `limits.termLength is ${termLength}`);
}

async function namedSets({ association }: Turn, query: Query): Promise<Record<string, Hits<unknown>>> {
  const sets: Record<string, Hits<unknown>> = Object.create(null);
  for (const operand of operandsOf(query)) {
    if (operand.kind !== 'set' || operand.name in sets) continue;
    const { count, data } = await association.requireSet(operand.name);
    sets[operand.name] = { count, data };
  }
  return sets;
}

async function find(turn: Turn, request: SearchRequest): Promise<Found> {
  const { caller, cql, facets = [], keep: { name, replace } = { name: unkeptName, replace: true } } = request;
  checkQuerySize(request.query, turn.limits);
  const { databases, encoding } = await turn.databases.resolve(caller, request.databases);
  const { query, keys } = splitSortKeys(request.query);
  const sort = [...(request.sort ?? []), ...keys];
  checkSortKeys(turn, sort);
  // SRU reads a kept set by searching for it, and expects its count, order and positions.
  if (caller.protocol === 'sru' && query.kind === 'set' && facets.length === 0) {
    const set = await turn.association.requireSet(query.name);
    return sort.length > 0
      ? { name, set: await sortedSet(turn, [[query.name, set]], name, sort) }
      : { name: query.name, set };
  }

  const sets = await namedSets(turn, query);
  const asked = { set: name, replace, databases, query, pqf: toPqf(query), cql, sets, sort, facets };
  const result = await turn.handlers.search({ ...turn.common, ...asked });
  const set = { count: checkCount(result?.count, 'search'), data: result.data, databases, encoding };
  const isInOrder = sort.length === 0 || result.sorted;
  return {
    name,
    facets:
      result.facets &&
      facets.map(({ index, limit }, at) => ({ index, terms: result.facets?.[at]?.slice(0, limit) ?? [] })),
    set: isInOrder ? set : await sortedSet(turn, [[name, set]], name, sort),
  };
}

export async function search(turn: Turn, request: SearchRequest): Promise<SearchReply> {
  const { caller, keep } = request;
  if (keep) await turn.association.checkWritable(keep.name, keep.replace);
  const found = await find(turn, request);
  let reply: SearchReply = { count: found.set.count, facets: found.facets };
  // An SRU association's state ends with its request, so a set that has no data of its own cannot outlive it.
  if (keep && caller.protocol === 'sru' && found.set.data === undefined) reply = { ...reply, kept: false };
  else if (keep) await keepSet(turn, keep.name, found.set, keep.seconds);

  const retrieval = retrievalFor(request, reply.count);
  if (!retrieval) return reply;
  try {
    return { ...reply, retrieved: await retrieve(turn, found.name, found.set, retrieval) };
  } catch (error) {
    if (!(error instanceof Diagnostic)) throw error;
    return { ...reply, retrieved: { diagnostic: error.toJSON() } };
  }
}

export async function scan(turn: Turn, request: ScanRequest): Promise<ScanReply> {
  const { handlers, limits, common } = turn;
  const { caller, start: query, count, position, step, set } = request;
  if (!handlers.scan) throw new Diagnostic('unsupportedService', 'scan');
  if (count < 0) throw new Diagnostic('malformedScan', `${count} terms`);
  if (count > limits.scanTerms) throw new Diagnostic('tooManyScanTerms', limits.scanTerms);
  if (position < 0 || position > count + 1) throw new Diagnostic('unsupportedScanPosition', position);
  if (step < 0) throw new Diagnostic('unsupportedStepSize', step);
  checkQuerySize(query, limits);
  const { databases } = await turn.databases.resolve(caller, request.databases);
  if (set !== undefined) await turn.association.requireSet(set);
  const result = await handlers.scan({
    ...common,
    databases,
    query,
    pqf: toPqf(query),
    count,
    position,
    step,
    set,
  });
  return {
    entries: result.entries.slice(0, count),
    position: result.position ?? position,
    atStart: result.atStart,
    atEnd: result.atEnd && result.entries.length <= count,
  };
}
