import type { SearchReply, SearchRequest } from '../../backend/backend.js';
import { retrievalFor } from '../../backend/retrieval.js';
import { Diagnostic } from '../../diagnostic.js';
import { externalUnit } from '../pdu/external.js';
import type { PduBody } from '../pdu/pdu.js';
import type { Exchange } from '../session.js';
import { facetsExternal, facetsOf } from './facets.js';
import { questionOf } from './query.js';
import { checkSingleElementSet, elementSetOf, retrievalOf } from './records/form.js';
import { type Delivery, failedDelivery, Parcel } from './records/parcel.js';
import type { Service } from './service.js';

type Request = PduBody<'searchRequest'>;

/** A bound on the tags and identifiers around the facets. */
const facetWrappingBytes = 64;

/** A small set goes out whole, a medium one in part, and a large one not at all. */
function piggyback(pdu: Request, { session, config }: Exchange): SearchRequest['retrieve'] {
  const { smallSetUpperBound: small, preferredRecordSyntax: syntax } = pdu;
  const tiers = [
    { upToHits: small, count: small, names: pdu.smallSetElementSetNames },
    {
      upToHits: pdu.largeSetLowerBound - 1,
      count: pdu.mediumSetPresentNumber,
      names: pdu.mediumSetElementSetNames,
    },
  ];
  if (tiers.every(({ upToHits, count }) => upToHits <= 0 || count <= 0)) return undefined;
  return tiers.map(({ upToHits, count, names }) => {
    const allowed = Math.min(count, config.limits.recordsPerPresent);
    const form = { syntax, elementSet: elementSetOf(names) };
    return { upToHits, ...retrievalOf(form, 1, allowed, session.preferredMessageSize) };
  });
}

/** Failing to give records does not fail the search. */
async function deliveryOf(
  pdu: Request,
  request: SearchRequest,
  reply: SearchReply,
  exchange: Exchange,
  otherBytes: number,
): Promise<Delivery> {
  const { count: hits, retrieved } = reply;
  const retrieval = retrievalFor(request, hits);
  if (!retrieval || !retrieved) {
    return { numberOfRecordsReturned: 0, nextResultSetPosition: Math.min(1, hits), presentStatus: 'success' };
  }
  if ('diagnostic' in retrieved) return failedDelivery(retrieved.diagnostic, exchange.session);
  const isSmall = hits <= pdu.smallSetUpperBound;
  try {
    checkSingleElementSet(isSmall ? pdu.smallSetElementSetNames : pdu.mediumSetElementSetNames);
  } catch (error) {
    return failedDelivery(Diagnostic.from(error), exchange.session);
  }
  const parcel = new Parcel(retrieval, exchange, otherBytes);
  await parcel.add(retrieved, { start: 1, count: isSmall ? hits : pdu.mediumSetPresentNumber });
  return parcel.delivery();
}

export const search: Service<Request> = {
  async answer(pdu, exchange) {
    const facets = facetsOf(pdu, exchange);
    const request: SearchRequest = {
      caller: exchange.caller,
      databases: pdu.databaseNames,
      keep: { name: pdu.resultSetName, replace: pdu.replaceIndicator },
      retrieve: piggyback(pdu, exchange),
      facets: facets?.map((facet) => facet.request),
      ...(await questionOf(pdu.query, exchange)),
    };
    const reply = await exchange.backend.search(request, exchange.signal);
    const counted = facets && reply.facets && facetsExternal(facets, reply, exchange);
    const facetBytes = counted ? counted.encoding.value.length + facetWrappingBytes : 0;
    const otherBytes = facetBytes + (pdu.referenceId?.length ?? 0);
    return {
      kind: 'searchResponse',
      value: {
        resultCount: reply.count,
        searchStatus: true,
        additionalSearchInfo: counted && [externalUnit(counted)],
        ...(await deliveryOf(pdu, request, reply, exchange, otherBytes)),
      },
    };
  },
  refuse: (diagnostic, session) => ({
    kind: 'searchResponse',
    value: {
      ...failedDelivery(diagnostic, session),
      presentStatus: undefined,
      resultCount: 0,
      searchStatus: false,
      resultSetStatus: 'none',
    },
  }),
};
