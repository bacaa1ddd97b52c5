import { getEventListeners } from 'node:events';

/** Bounds whatever a backend hangs on a signal without our seeing it, as `AbortSignal.any` does. */
const mostUses = 100;

/** Making an AbortController is a good part of a quick search, so an association uses its last one again. */
export class Controllers {
  #spare?: AbortController;
  #uses = 0;

  take(): AbortController {
    const controller = this.#spare ?? new AbortController();
    this.#spare = undefined;
    return controller;
  }

  giveBack(controller: AbortController): void {
    if (++this.#uses % mostUses === 0) return;
    if (getEventListeners(controller.signal, 'abort').length === 0) this.#spare = controller;
  }
}
