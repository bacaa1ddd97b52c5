import { Diagnostic } from '../../base/diagnostic.js';
import type { FacetsRequest, FacetTerm } from '../catalog.js';
import { type TermDocument, termDocumentId } from './documents.js';
import { preferenceOf } from './paging.js';
import { toQuery } from './plan-query.js';
import type { IndexSearcher } from './searcher.js';
import { escapeRegExp } from './term-list.js';

interface Buckets {
  readonly doc_count_error_upper_bound: number;
  readonly buckets: readonly { readonly key: string; readonly doc_count: number }[];
}

/** Each shard reports only its top terms. Where that leaves a count in doubt, it is asked for all of them. */
const shardSizes = [2000, 1_000_000];

async function exactBuckets(searcher: IndexSearcher, { plan, facets }: FacetsRequest): Promise<Buckets[]> {
  const query = toQuery(plan, searcher.copies);
  for (const shardSize of shardSizes) {
    const aggs = facets.map(({ prefix, limit }) => ({
      terms: {
        field: 'facets',
        include: `${escapeRegExp(prefix)}.*`,
        size: Math.max(1, limit),
        shard_size: shardSize,
        order: [{ _count: 'desc' }, { _key: 'asc' }],
      },
    }));
    const { aggregations } = await searcher.search<never, Buckets>(
      { query, size: 0, aggs },
      preferenceOf(plan),
    );
    if (aggregations.every((facet) => facet.doc_count_error_upper_bound === 0)) return aggregations;
  }
  throw new Diagnostic('resourcesExhausted', 'too many different terms to count across databases');
}

async function displaysOf(
  searcher: IndexSearcher,
  terms: readonly string[],
): Promise<Map<string, string | undefined>> {
  const displays = new Map<string, string | undefined>();
  for (const copy of searcher.copies) {
    const ids = terms.filter((term) => !displays.has(term)).map((term) => termDocumentId(term, copy.format));
    for (const document of await searcher.get<TermDocument>(copy.id, ids)) {
      if (document) displays.set(document._source.term, document._source.display);
    }
  }
  return displays;
}

export async function countFacets(searcher: IndexSearcher, request: FacetsRequest): Promise<FacetTerm[][]> {
  const counted = await exactBuckets(searcher, request);
  const displays = await displaysOf(
    searcher,
    counted.flatMap(({ buckets }) => buckets.map(({ key }) => key)),
  );
  return request.facets.map(({ limit }, at) =>
    (counted[at]?.buckets ?? [])
      .slice(0, limit)
      .map(({ key, doc_count }) => ({ term: key, count: doc_count, display: displays.get(key) })),
  );
}
