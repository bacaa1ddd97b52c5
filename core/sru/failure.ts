import { Diagnostic } from '../diagnostic.js';
import { inCqlTerms } from '../query/cql/diagnostics.js';
import type { HttpRequest } from './http.js';
import type { Server } from './session.js';

const authenticationError = 3;

/** What the client is told of an error. The rest goes to the log. */
export function diagnose(error: unknown, { log, indexMap }: Server, { signal }: HttpRequest): Diagnostic {
  const diagnostic = Diagnostic.from(error);
  if (diagnostic.cause !== undefined && !signal?.aborted)
    log.error({ err: diagnostic.cause }, 'an SRU request failed');
  return inCqlTerms(diagnostic, indexMap);
}

export const challenge = {
  status: 401,
  headers: { 'www-authenticate': 'Basic realm="Catalog", charset="UTF-8"' },
};

/** Browsers and many libraries send credentials only when challenged, and a browser asks for others only then. */
export function needsLogin(diagnostic?: Diagnostic): boolean {
  return diagnostic?.sru === authenticationError;
}
