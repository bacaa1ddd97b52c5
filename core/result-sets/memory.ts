import type { Page } from '../catalog/catalog.js';
import type { Limits } from '../config/limits.js';
import type { ResultSet, ResultSetStore, SetKey } from './store.js';

interface Entry {
  readonly set: ResultSet;
  readonly windows: Page[];
}

/** Maps keep the order of insertion, so the first key is the oldest. */
function dropOldest(map: Map<string, unknown>, keep: number): void {
  for (const key of map.keys()) {
    if (map.size <= keep) return;
    map.delete(key);
  }
}

/** Result sets in this process. Past its limits the oldest go: some clients never delete any. */
export class MemoryResultSets implements ResultSetStore {
  readonly #owners = new Map<string, Map<string, Entry>>();
  readonly #limits: Pick<Limits, 'resultSets' | 'associations'>;

  constructor(limits: Pick<Limits, 'resultSets' | 'associations'>) {
    this.#limits = limits;
  }

  async put(key: SetKey, set: ResultSet, replace: boolean): Promise<boolean> {
    if (!replace && this.#entry(key)) return false;
    let sets = this.#owners.get(key.owner);
    if (!sets) {
      sets = new Map();
      this.#owners.set(key.owner, sets);
      this.#makeRoom();
    }
    sets.delete(key.name);
    sets.set(key.name, { set, windows: [] });
    dropOldest(sets, this.#limits.resultSets);
    return true;
  }

  async get(key: SetKey): Promise<ResultSet | undefined> {
    return this.#entry(key)?.set;
  }

  async delete(key: SetKey): Promise<boolean> {
    const existed = this.#entry(key) !== undefined;
    this.#owners.get(key.owner)?.delete(key.name);
    return existed;
  }

  async deleteAll(owner: string): Promise<void> {
    this.#owners.delete(owner);
  }

  async getWindow(key: SetKey, set: ResultSet, number: number): Promise<Page | undefined> {
    return this.#windowsOf(key, set)[number];
  }

  async pinWindow(key: SetKey, set: ResultSet, number: number, page: Page): Promise<Page> {
    const windows = this.#windowsOf(key, set);
    windows[number] ??= page;
    return windows[number];
  }

  #entry({ owner, name }: SetKey): Entry | undefined {
    const entry = this.#owners.get(owner)?.get(name);
    return entry && entry.set.expiresAt > Date.now() ? entry : undefined;
  }

  #windowsOf(key: SetKey, set: ResultSet): Page[] {
    const entry = this.#entry(key);
    return entry?.set.uid === set.uid ? entry.windows : [];
  }

  /** Associations delete their sets when they close, but nobody closes for SRU's. */
  #makeRoom(): void {
    dropOldest(this.#owners, 2 * this.#limits.associations);
  }
}
