import { createRequire } from 'node:module';
import { type ResourceLimits, Worker } from 'node:worker_threads';
import type { Config } from '../../config/config.js';
import type { Engine } from './engine.js';
import { errorOf, type Job, type JobResult, type Method, type WorkerData } from './jobs.js';

interface Waiter {
  resolve(value: unknown): void;
  reject(error: Error): void;
}

/** An Engine on a worker thread, started on first use and again if it dies. Calls run in order. */
export class EngineThread {
  readonly #data: WorkerData;
  readonly #waiters = new Map<number, Waiter>();
  readonly #resourceLimits?: ResourceLimits;
  #worker?: Worker;
  #lastId = 0;

  constructor(path: string, config: Config, resourceLimits?: ResourceLimits) {
    this.#resourceLimits = resourceLimits;
    this.#data = { path, config, halt: new Int32Array(new SharedArrayBuffer(4)) };
  }

  call<M extends Method>(method: M, ...args: Parameters<Engine[M]>): Promise<ReturnType<Engine[M]>> {
    this.#worker ??= this.#start();
    const job: Job = { id: ++this.#lastId, method, args };
    this.#lastId %= 2 ** 31 - 1;
    if (this.#waiters.size === 0) this.#worker.ref();
    this.#worker.postMessage(job);
    return new Promise((resolve, reject) => this.#waiters.set(job.id, { resolve, reject } as Waiter));
  }

  /** Asks the latest call to stop early. */
  halt(): void {
    Atomics.store(this.#data.halt, 0, this.#lastId);
  }

  async close(): Promise<void> {
    const worker = this.#worker;
    if (!worker) return;
    await this.call('close').finally(() => worker.terminate());
  }

  #start(): Worker {
    // By package.json's "imports", which finds the compiled file from the source too.
    const worker = new Worker(createRequire(import.meta.url).resolve('#sqlite-worker'), {
      workerData: this.#data,
      execArgv: [],
      resourceLimits: this.#resourceLimits,
    });
    let cause: unknown;
    worker.on('message', (result: JobResult) => {
      const waiter = this.#waiters.get(result.id);
      this.#waiters.delete(result.id);
      if (this.#waiters.size === 0) worker.unref();
      if ('value' in result) waiter?.resolve(result.value);
      else waiter?.reject(errorOf(result));
    });
    worker.on('error', (error) => {
      cause = error;
    });
    worker.on('exit', () => {
      this.#worker = undefined;
      for (const waiter of this.#waiters.values())
        waiter.reject(new Error('a catalog thread stopped', { cause }));
      this.#waiters.clear();
    });
    return worker;
  }
}
