import type { SearchReply, SearchRequest } from '../../backend/backend.js';
import { retrievalFor } from '../../backend/retrieval.js';
import { Diagnostic } from '../../diagnostic.js';
import type { Query } from '../../query/tree.js';
import type { PduBody } from '../pdu/pdu.js';
import type { WireQuery } from '../pdu/query.js';
import { queryOfRpn } from '../rpn.js';
import type { Session } from '../session.js';
import { type Delivery, deliver, elementSetOf, failedDelivery } from './records.js';
import { checkForm } from './render.js';
import type { Service } from './service.js';

function queryOf(query: WireQuery): Query {
  if (query.kind === 'type1' || query.kind === 'type101') return queryOfRpn(query.value);
  throw new Diagnostic('unsupportedQueryType', query.kind.slice('type'.length));
}

/** A small set goes out whole, a medium one in part, and a large one not at all. */
function piggyback(request: PduBody<'searchRequest'>): SearchRequest['retrieve'] {
  const { smallSetUpperBound: small, largeSetLowerBound: large, preferredRecordSyntax: syntax } = request;
  return [
    {
      upToHits: small,
      start: 1,
      count: small,
      syntax,
      elementSet: elementSetOf(request.smallSetElementSetNames),
    },
    {
      upToHits: large - 1,
      start: 1,
      count: request.mediumSetPresentNumber,
      syntax,
      elementSet: elementSetOf(request.mediumSetElementSetNames),
    },
  ];
}

function deliveryOf(request: SearchRequest, { count, retrieved }: SearchReply, session: Session): Delivery {
  const retrieval = retrievalFor(request, count);
  if (!retrieval || !retrieved) {
    return {
      numberOfRecordsReturned: 0,
      nextResultSetPosition: Math.min(1, count),
      presentStatus: 'success',
    };
  }
  if ('diagnostic' in retrieved) return failedDelivery(retrieved.diagnostic, session);
  try {
    checkForm(retrieval);
  } catch (error) {
    return failedDelivery(Diagnostic.from(error), session);
  }
  return deliver(retrieved, { ...retrieval, alone: false }, retrieval, session);
}

export const search: Service<PduBody<'searchRequest'>> = {
  async answer(pdu, { backend, session, caller, signal }) {
    const request: SearchRequest = {
      caller,
      databases: pdu.databaseNames,
      query: queryOf(pdu.query),
      keep: { name: pdu.resultSetName, replace: pdu.replaceIndicator },
      retrieve: piggyback(pdu),
    };
    const reply = await backend.search(request, signal);
    const value = { resultCount: reply.count, searchStatus: true, ...deliveryOf(request, reply, session) };
    return { kind: 'searchResponse', value };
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
