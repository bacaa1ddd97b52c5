import type { CatalogWriter, Change, Outcome } from '../catalog.js';
import type { EngineThread } from './thread.js';

/** An Update is acknowledged at once; the runs that it finds may be those of a load that is still going. */
const minChangesToTidy = 200;

let lastBatch = 0;

/** Threads take batches in turn, so that one analyses the next while another writes. */
export class ThreadedWriter implements CatalogWriter {
  readonly batchSize = 4500;
  readonly concurrency: number;
  readonly #threads: readonly [EngineThread, ...EngineThread[]];
  readonly #copy: number;
  readonly #isNewCopy: boolean;
  #written: Promise<unknown> = Promise.resolve();
  #batches = 0;
  #changes = 0;

  constructor(threads: readonly [EngineThread, ...EngineThread[]], copy: number, isNewCopy: boolean) {
    this.#threads = threads;
    this.#copy = copy;
    this.#isNewCopy = isNewCopy;
    this.concurrency = threads.length;
  }

  async write(changes: readonly Change[]): Promise<Outcome[]> {
    const thread = this.#threads[this.#batches++ % this.#threads.length] as EngineThread;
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

  async commit(): Promise<void> {
    await this.#written;
    const [thread] = this.#threads;
    if (this.#changes > minChangesToTidy) await thread.call('tidy', this.#copy, this.#changes);
    if (this.#isNewCopy) await thread.call('makeLive', this.#copy);
  }

  async abort(): Promise<void> {
    await Promise.allSettled([this.#written]);
    if (this.#isNewCopy) await this.#threads[0].call('dropCopy', this.#copy);
  }
}
