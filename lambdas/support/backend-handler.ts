import middy, { type MiddyfiedHandler } from '@middy/core';
import type { Backend } from '../../core/backend/backend.js';
import { type Answer, answer, type Invocation } from '../../core/backend/lambda/invocation.js';
import { invocationSchema } from './invocation-schema.js';
import { observed, telemetry } from './telemetry.js';
import { validated } from './validation.js';

/** Answers the listener's invocations. Giving up just before Lambda would keeps the instance warm. */
export function backendHandler(inner: Backend): MiddyfiedHandler<Invocation, Answer> {
  const backend = observed(inner);
  return middy<Invocation, Answer>({ timeoutEarlyInMillis: 250 })
    .use([...telemetry(), validated(invocationSchema)])
    .handler((invocation, _context, { signal }) => answer(backend, invocation, signal));
}
