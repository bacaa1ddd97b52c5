import { Diagnostic } from './diagnostic.js';
import type { Log } from './log.js';

/** Logs what the client is not told: an internal error, or the one behind a Diagnostic. */
export function logFailure(log: Log, error: unknown, fields: Record<string, unknown> = {}): void {
  if (!(error instanceof Diagnostic)) log.error({ ...fields, err: error }, 'a request failed');
  else if (error.cause !== undefined) log.error({ ...fields, err: error.cause }, 'a request failed');
}
