import type { Retrieval, SearchRequest } from './backend.js';

/** The records that go out with a search that has this many hits, if any do. */
export function retrievalFor({ retrieve }: SearchRequest, hits: number): Retrieval | undefined {
  const retrieval = retrieve?.find(({ upToHits = hits }) => hits <= upToHits);
  return hits > 0 && retrieval && retrieval.count > 0 ? retrieval : undefined;
}
