import { getEventListeners } from 'node:events';
import { Diagnostic, outOfTime } from './diagnostic.js';
import { together } from './together.js';

/** `AbortSignal.any` leaves references on a signal that we cannot see, so spare ones are dropped after this many uses. */
const mostUses = 100;
const mostSpare = 64;

/** Making an AbortController is a good part of a quick search, so those that were not aborted are used again. */
export class Controllers {
  readonly #spare: AbortController[] = [];
  #uses = 0;

  take(): AbortController {
    return this.#spare.pop() ?? new AbortController();
  }

  giveBack(controller: AbortController): void {
    const { signal } = controller;
    if (++this.#uses % mostUses === 0) this.#spare.length = 0;
    else if (
      this.#spare.length < mostSpare &&
      !signal.aborted &&
      getEventListeners(signal, 'abort').length === 0
    )
      this.#spare.push(controller);
  }
}

/** Gives up on work that is cancelled or takes too long, whether or not it heeds the signal that it gets. */
export function withDeadline<T>(
  seconds: number,
  cancel: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
  controllers?: Controllers,
): Promise<T> {
  return new Promise((resolve, reject) => {
    if (cancel?.aborted) throw new Diagnostic('cancelled');
    const controller = controllers?.take() ?? new AbortController();
    let isOver = false;
    let timer: NodeJS.Timeout | undefined;
    const finish = (): void => {
      isOver = true;
      if (!timer) return;
      clearTimeout(timer);
      cancel?.removeEventListener('abort', onCancel);
    };
    const fail = (reason: unknown): void => {
      finish();
      reject(reason);
    };
    const giveUp = (reason: Diagnostic): void => {
      fail(reason);
      controller.abort(reason);
    };
    const onCancel = (): void => giveUp(new Diagnostic('cancelled'));
    // Most work is over within this turn of the event loop, and is spared the timer and the listener.
    together(() => {
      if (isOver) return;
      if (cancel?.aborted) return onCancel();
      timer = setTimeout(() => giveUp(outOfTime(seconds)), seconds * 1000);
      cancel?.addEventListener('abort', onCancel);
    });
    try {
      work(controller.signal).then((value) => {
        finish();
        controllers?.giveBack(controller);
        resolve(value);
      }, fail);
    } catch (error) {
      fail(error);
    }
  });
}
