import { randomUUID } from 'node:crypto';
import type { Caller } from '../../backend/backend.js';
import { intercept } from '../../backend/intercept.js';
import type { PduBody } from '../pdu/pdu.js';
import { type InitOutcome, init } from '../services/init.js';
import type { Environment } from '../session.js';
import type { Transport } from './transport.js';

/** Answers Init. The signal reaches the backend, so that a client that has gone holds no place among the logins. */
export function open(
  request: PduBody<'initRequest'>,
  environment: Environment,
  { peer, databases }: Transport,
  signal: AbortSignal,
): Promise<InitOutcome> {
  const caller: Caller = { association: randomUUID(), protocol: 'z3950', databases };
  const backend = intercept(environment.backend, {
    init: (asked) => environment.backend.init(asked, signal),
  });
  return init(request, { ...environment, backend }, caller, peer);
}

/** Lets the backend drop what it keeps for an association. */
export function release({ backend, log }: Environment, caller: Caller): void {
  backend.close({ caller }).catch((err) => log.warn({ err }, 'closing an association failed'));
}
