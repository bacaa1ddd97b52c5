import type { Limits } from '../../config/limits.js';
import type { StoredAssociation } from './association.js';
import type { HandlerDatabases } from './databases.js';
import type { AnyHandlers } from './handlers.js';
import type { HandlerRequest } from './requests.js';

/** What one request works with. */
export interface Turn {
  readonly handlers: AnyHandlers;
  readonly limits: Limits;
  readonly databases: HandlerDatabases;
  readonly association: StoredAssociation;
  /** The part that every handler's request shares. */
  readonly common: HandlerRequest<unknown>;
}

/** Runs the work of each key in order, so that two requests of an association do not undo each other's state. */
export class Queues {
  readonly #last = new Map<string, Promise<unknown>>();

  async run<T>(key: string, work: () => Promise<T>): Promise<T> {
    const result = this.#last.get(key)?.then(work, work) ?? work();
    this.#last.set(key, result);
    try {
      return await result;
    } finally {
      if (this.#last.get(key) === result) this.#last.delete(key);
    }
  }

  async drained(): Promise<void> {
    await Promise.allSettled(this.#last.values());
  }
}
