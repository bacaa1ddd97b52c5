import { Diagnostic, outOfTime } from '../../diagnostic.js';
import type { EngineThread } from './thread.js';

type Task = (thread: EngineThread) => void;

/** Runs each query on the next free thread, and gives up on it when it is cancelled or out of time. */
export class QueryPool {
  readonly #idle: EngineThread[];
  readonly #waiting = new Set<Task>();
  readonly #seconds: number;

  constructor(threads: readonly EngineThread[], seconds: number) {
    this.#idle = [...threads];
    this.#seconds = seconds;
  }

  run<T>(query: (thread: EngineThread) => Promise<T>, signal?: AbortSignal): Promise<T> {
    return new Promise((resolve, reject) => {
      if (signal?.aborted) throw new Diagnostic('cancelled');
      let runningOn: EngineThread | undefined;
      const stopWatching = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', cancel);
      };
      const giveUp = (reason: Diagnostic): void => {
        stopWatching();
        this.#waiting.delete(task);
        runningOn?.halt();
        reject(reason);
      };
      const cancel = (): void => giveUp(new Diagnostic('cancelled'));
      const timer = setTimeout(() => giveUp(outOfTime(this.#seconds)), this.#seconds * 1000);
      const task: Task = (thread) => {
        runningOn = thread;
        query(thread)
          .finally(() => {
            stopWatching();
            this.#release(thread);
          })
          .then(resolve, reject);
      };
      signal?.addEventListener('abort', cancel);
      const thread = this.#idle.pop();
      if (thread) task(thread);
      else this.#waiting.add(task);
    });
  }

  #release(thread: EngineThread): void {
    const [next] = this.#waiting;
    if (next && this.#waiting.delete(next)) next(thread);
    else this.#idle.push(thread);
  }
}
