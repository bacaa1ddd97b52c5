import type { Backend } from '../../backend/backend.js';
import { interceptAll } from '../../backend/intercept.js';
import { Diagnostic } from '../../diagnostic.js';

/** Gives up on a call when it is out of time or cancelled, whether or not the backend heeds its signal. */
export function withDeadline(backend: Backend, seconds: number): Backend {
  return interceptAll(backend, async (name, call, request, signal) => {
    if (name === 'close') return call(request);
    if (signal?.aborted) throw new Diagnostic('cancelled');
    const controller = new AbortController();
    const cancel = (): void => controller.abort(new Diagnostic('cancelled'));
    const timer = setTimeout(
      () => controller.abort(new Diagnostic('resourcesExhausted', `limits.querySeconds is ${seconds}`)),
      seconds * 1000,
    );
    signal?.addEventListener('abort', cancel);
    try {
      return await new Promise((resolve, reject) => {
        controller.signal.addEventListener('abort', () => reject(controller.signal.reason));
        call(request, controller.signal).then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    }
  });
}
