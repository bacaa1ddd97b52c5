import { maxPageSize } from '../../catalog/catalog.js';
import { Diagnostic } from '../../diagnostic.js';
import { AttributeType, attributeValue } from '../../query/bib1.js';
import { compileQuery, wantedTerms } from '../../query/compile/query.js';
import { splitSortKeys } from '../../query/sort-attributes.js';
import type { Query, SortKey } from '../../query/tree.js';
import type { ResultSet } from '../../result-sets/store.js';
import type { SearchReply, SearchRequest } from '../backend.js';
import { retrievalFor } from '../retrieval.js';
import { type Context, compileContext } from './context.js';
import { countFacets } from './facets.js';
import { orderFor } from './ordering.js';
import { retrieve } from './present.js';
import { firstWindowSize, resultSetOf } from './result-sets.js';

const relevanceRelation = 102;

function sortKeysOf(query: Query, given: readonly SortKey[]): readonly SortKey[] {
  const ranks = wantedTerms(query).some(
    ({ attributes }) => Number(attributeValue(attributes, AttributeType.relation)) === relevanceRelation,
  );
  return ranks && given.length === 0 ? [{ by: 'relevance' }] : given;
}

/** A set that is not kept needs only the hits that go out with the count. */
function hitsToPin({ keep, retrieve: retrievals = [] }: SearchRequest, recordsPerPresent: number): number {
  const ends = retrievals.map(({ start, count }) =>
    count > 0 ? start - 1 + Math.min(count, recordsPerPresent) : 0,
  );
  const wanted = Math.min(Math.max(0, ...ends), maxPageSize);
  return keep ? Math.max(firstWindowSize, Math.min(wanted, recordsPerPresent)) : wanted;
}

async function findSet(context: Context, request: SearchRequest, signal?: AbortSignal): Promise<ResultSet> {
  const { caller, keep } = request;
  const { limits } = context.config;
  const { databases, encoding } = await context.databases.forReading(caller, request.databases);
  const { query, keys: inner } = splitSortKeys(request.query);
  const compiled = await compileQuery(query, compileContext(context, caller, databases, signal));
  const keys = sortKeysOf(query, [...(request.sort ?? []), ...inner]);
  const { plan, order } = await orderFor(context, { databases, plan: compiled }, keys, signal);
  const limit = hitsToPin(request, limits.recordsPerPresent);
  const hits = await context.catalog.search({ databases, plan, order, limit }, signal);
  const seconds = Math.min(keep?.seconds ?? limits.resultSetSeconds, limits.resultSetSeconds);
  return resultSetOf({ databases, plan, order, encoding }, hits, seconds);
}

/** SRU reads a kept set by searching for it, and expects its count, order and positions. */
function setToReread({ caller, query, sort }: SearchRequest): string | undefined {
  return caller.protocol === 'sru' && query.kind === 'set' && !sort?.length ? query.name : undefined;
}

export async function search(
  context: Context,
  request: SearchRequest,
  signal?: AbortSignal,
): Promise<SearchReply> {
  const { resultSets } = context;
  const { caller, keep } = request;
  const reread = setToReread(request);
  const keptPins = keep && resultSets.pinsOf(caller, keep.name);
  let set: ResultSet;
  let facets: SearchReply['facets'];
  try {
    set =
      reread === undefined
        ? await findSet(context, request, signal)
        : await resultSets.require(caller, reread);
    if (request.facets?.length) {
      facets = await countFacets(
        context,
        { databases: set.databases, plan: set.plan },
        request.facets,
        signal,
      );
    }
    if (signal?.aborted) throw new Diagnostic('cancelled');
  } catch (error) {
    // Left in place, the old set would answer a Present meant for the search that failed.
    if (keptPins && keep.replace && !signal?.aborted) await resultSets.store.delete(keptPins.key);
    throw error;
  }
  if (keptPins && !(await resultSets.store.put(keptPins.key, set, keep.replace))) {
    throw new Diagnostic('resultSetExists', keep.name);
  }

  const { count } = set;
  const retrieval = retrievalFor(request, count);
  if (!retrieval) return { count, facets };
  try {
    const pins = reread === undefined ? keptPins : resultSets.pinsOf(caller, reread);
    return { count, facets, retrieved: await retrieve(context, set, retrieval, pins, signal) };
  } catch (error) {
    if (!(error instanceof Diagnostic)) throw error;
    return { count, facets, retrieved: { diagnostic: error.toJSON() } };
  }
}
