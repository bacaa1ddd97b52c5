import type { Diagnostic } from '../../diagnostic.js';
import type { Pdu } from '../pdu/pdu.js';
import type { Exchange, Session } from '../session.js';

/** Answers one kind of request. The association adds the reference id. */
export interface Service<Request> {
  answer(request: Request, exchange: Exchange): Promise<Pdu>;
  /** The response for when `answer` throws. */
  refuse(diagnostic: Diagnostic, session: Session, request: Request): Pdu;
}
