import { type Backend, operations, type Request } from './backend.js';

export type OperationName = (typeof operations)[number];
type Call = (request: Request, signal?: AbortSignal) => Promise<unknown>;

/** A Backend whose every call goes through `around`. */
export function interceptAll(
  backend: Backend,
  around: (name: OperationName, call: Call, request: Request, signal?: AbortSignal) => Promise<unknown>,
): Backend {
  const entries = operations.map((name): [OperationName, Call] => {
    const call: Call = (request, signal) => (backend[name] as Call)(request, signal);
    return [name, (request, signal) => around(name, call, request, signal)];
  });
  return Object.fromEntries(entries) as unknown as Backend;
}

/** A Backend with some methods replaced. Spreading would lose those of a class. */
export function intercept(backend: Backend, replacements: Partial<Backend>): Backend {
  return { ...interceptAll(backend, (_, call, request, signal) => call(request, signal)), ...replacements };
}
