import type { CatalogWriter, Change, Outcome } from '../catalog.js';

/** Opens its writer with the first record, so that a load of the wrong file leaves no empty database behind. */
export class LazyWriter implements CatalogWriter {
  readonly #open: () => Promise<CatalogWriter>;
  #writer: CatalogWriter | undefined;

  constructor(open: () => Promise<CatalogWriter>) {
    this.#open = open;
  }

  get isOpen(): boolean {
    return this.#writer !== undefined;
  }

  get batchSize(): number {
    return this.#writer?.batchSize ?? 1;
  }

  /** One until it is open, which keeps the batches in order. */
  get concurrency(): number {
    return this.#writer?.concurrency ?? 1;
  }

  async write(changes: readonly Change[]): Promise<Outcome[]> {
    this.#writer ??= await this.#open();
    return this.#writer.write(changes);
  }

  async commit(): Promise<void> {
    this.#writer ??= await this.#open();
    await this.#writer.commit();
  }

  async abort(): Promise<void> {
    await this.#writer?.abort();
  }
}
