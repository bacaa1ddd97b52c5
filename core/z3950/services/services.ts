import type { PduBody, PduKind } from '../pdu/pdu.js';
import { present } from './present.js';
import { search } from './search.js';
import type { Service } from './service.js';

/** The requests that an open association answers. Any other PDU is a protocol error. */
export const services: { readonly [Kind in PduKind]?: Service<PduBody<Kind>> } = {
  searchRequest: search,
  presentRequest: present,
};
