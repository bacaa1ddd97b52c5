import { createRequire } from 'node:module';
import { type ResourceLimits, Worker } from 'node:worker_threads';
import { Channel } from '../../base/channel.js';
import { Diagnostic, outOfTime } from '../../base/diagnostic.js';
import type { Config } from '../../config/config.js';
import type { Change, Outcome, RecordIds } from '../catalog.js';
import type { EngineWriter, WrittenEntry } from '../writing.js';
import type { OpenedCopy } from './copies.js';
import type { Engine } from './engine.js';
import { batchSize } from './writer.js';

/** What passes between the catalog and its worker threads. */
export interface WorkerData {
  readonly path: string;
  readonly config: Config;
  /** Holds the id of a job that should stop. */
  readonly halt: Int32Array;
}

export type Method = Exclude<keyof Engine, 'records'>;

export interface EngineWorker {
  run(job: number, method: Method, args: unknown[]): unknown;
}

/** An Engine on a worker thread, started on first use and again if it dies. Calls run in order. */
export class EngineThread {
  readonly #data: WorkerData;
  readonly #resourceLimits?: ResourceLimits;
  #started?: { readonly worker: Worker; readonly channel: Channel<EngineWorker>; calls: number };
  #lastJob = 0;

  constructor(path: string, config: Config, resourceLimits?: ResourceLimits) {
    this.#resourceLimits = resourceLimits;
    this.#data = { path, config, halt: new Int32Array(new SharedArrayBuffer(4)) };
  }

  async call<M extends Method>(method: M, ...args: Parameters<Engine[M]>): Promise<ReturnType<Engine[M]>> {
    if (!this.#started) {
      const worker = this.#start();
      this.#started = { worker, channel: new Channel(worker), calls: 0 };
    }
    const started = this.#started;
    this.#lastJob = (this.#lastJob % (2 ** 31 - 1)) + 1;
    // An idle thread keeps no program running.
    if (started.calls++ === 0) started.worker.ref();
    try {
      return (await started.channel.call('run', this.#lastJob, method, args)) as ReturnType<Engine[M]>;
    } finally {
      if (--started.calls === 0) started.worker.unref();
    }
  }

  /** Asks the latest call to stop early. A thread that is busy reads no messages, so it goes by shared memory. */
  halt(): void {
    Atomics.store(this.#data.halt, 0, this.#lastJob);
  }

  async close(): Promise<void> {
    const worker = this.#started?.worker;
    if (worker) await this.call('close').finally(() => worker.terminate());
  }

  #start(): Worker {
    // By package.json's "imports", which finds the compiled file from the source too.
    return new Worker(createRequire(import.meta.url).resolve('#sqlite-worker'), {
      workerData: this.#data,
      execArgv: [],
      resourceLimits: this.#resourceLimits,
    }).on('exit', () => {
      this.#started = undefined;
    });
  }
}

type WaitingQuery = (thread: EngineThread) => void;

/** Runs each query on the next free thread, and gives up on it when it is cancelled or out of time. */
export class QueryPool {
  readonly #idle: EngineThread[];
  readonly #waiting = new Set<WaitingQuery>();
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
      const task: WaitingQuery = (thread) => {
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

/** An Update is acknowledged at once; the runs that it finds may be those of a load that is still going. */
const minChangesToTidy = 200;

let lastBatch = 0;

/** Threads take batches in turn, so that one analyses the next while another writes. */
export class ThreadedWriter implements EngineWriter {
  readonly batchSize = batchSize;
  readonly concurrency: number;
  readonly copy: string;
  readonly generation: string;
  readonly #threads: readonly [EngineThread, ...EngineThread[]];
  readonly #copy: OpenedCopy;
  readonly #isNewCopy: boolean;
  /** The run after a killed first load may be a sync that finds little to change, and searches are slow until it ends. */
  readonly #endsFilling: boolean;
  #written: Promise<unknown> = Promise.resolve();
  #batches = 0;
  #changes = 0;

  constructor(
    threads: readonly [EngineThread, ...EngineThread[]],
    copy: OpenedCopy,
    isNewCopy: boolean,
    isRun: boolean,
  ) {
    this.#threads = threads;
    this.#copy = copy;
    this.copy = String(copy.id);
    this.generation = String(copy.generation);
    this.#isNewCopy = isNewCopy;
    this.#endsFilling = isRun && copy.wasFilling;
    this.concurrency = threads.length;
  }

  async write(changes: readonly Change[]): Promise<Outcome[]> {
    const thread = this.#nextThread;
    this.#batches++;
    const batch = ++lastBatch;
    const prepared = thread.call('prepareBatch', batch, this.#copy, changes);
    // After a failure nothing more is written, or a later change would land without an earlier one.
    const written = Promise.all([this.#written, prepared]).then(() => thread.call('applyBatch', batch));
    this.#written = written;
    this.#changes += changes.length;
    try {
      return await written;
    } catch (error) {
      await thread.call('discardBatch', batch);
      throw error;
    }
  }

  read(ids: readonly string[]): Promise<(WrittenEntry | undefined)[]> {
    return this.#nextThread.call('entries', this.#copy, ids);
  }

  withOaiIds(oaiIds: readonly string[]): Promise<RecordIds[]> {
    return this.#nextThread.call('withOaiIds', this.#copy.generation, oaiIds);
  }

  get #nextThread(): EngineThread {
    return this.#threads[this.#batches % this.#threads.length] as EngineThread;
  }

  async commit(): Promise<void> {
    await this.#written;
    const [thread] = this.#threads;
    const changes = this.#isNewCopy ? Number.POSITIVE_INFINITY : this.#changes;
    if (changes > minChangesToTidy || this.#endsFilling) await thread.call('tidy', this.#copy, changes);
    if (this.#isNewCopy) await thread.call('makeLive', this.#copy.id);
  }

  async abort(): Promise<void> {
    await Promise.allSettled([this.#written]);
    if (this.#isNewCopy) await this.#threads[0].call('dropUnlessLive', this.#copy.id);
  }
}
