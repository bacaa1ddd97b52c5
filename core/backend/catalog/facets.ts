import type { Selection } from '../../catalog/catalog.js';
import { Diagnostic } from '../../diagnostic.js';
import { headingPrefix, textOfTerm, tokenPrefix } from '../../query/tokens.js';
import type { FacetRequest, SearchReply } from '../backend.js';
import type { Context } from './context.js';

/** Counts the hits under each whole heading, or each value, of the indexes asked for. */
export async function countFacets(
  { catalog, config, indexMap }: Context,
  selection: Selection,
  requests: readonly FacetRequest[],
  signal?: AbortSignal,
): Promise<SearchReply['facets']> {
  const most = config.limits.facetTerms;
  if (requests.length > indexMap.indexes.length)
    throw new Diagnostic('unsupportedSearch', 'more facets than indexes');
  const facets = requests.map(({ index: use, limit, offset = 0 }) => {
    const index = indexMap.require(use);
    if (index.from.length === 0 || !(index.values || index.headings)) {
      throw new Diagnostic('unsupportedUse', `${use} has no facet`);
    }
    if (limit < 0 || offset < 0 || limit + offset > most)
      throw new Diagnostic('tooManyScanTerms', `limits.facetTerms is ${most}`);
    return { prefix: index.values ? tokenPrefix(index) : headingPrefix(index), limit: limit + offset };
  });
  const counted = await catalog.facets({ ...selection, facets }, signal);
  return requests.map(({ index, offset }, position) => ({
    index,
    terms: (counted[position] ?? [])
      .slice(offset)
      .map((entry) => ({ ...entry, term: textOfTerm(entry.term) })),
  }));
}
