import type { Limits } from '../../config/limits.js';
import type { CloseReason } from '../pdu/init.js';
import type { PduBody } from '../pdu/pdu.js';

/** What an association is waiting for: the backend's answer to Init, the rest of a PDU, or a new request. */
const closeReasons = {
  querySeconds: 'resources',
  pduSeconds: 'lackOfActivity',
  idleSeconds: 'lackOfActivity',
} as const satisfies Partial<Record<keyof Limits, CloseReason>>;

/** The Close to send if a wait has gone past its limit. */
export function overdue(
  limits: Limits,
  name: keyof typeof closeReasons,
  waitedMs: number,
): PduBody<'close'> | undefined {
  if (waitedMs <= limits[name] * 1000) return undefined;
  return { closeReason: closeReasons[name], diagnosticInformation: `limits.${name} is ${limits[name]}` };
}
