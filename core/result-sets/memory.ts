import type { Cursor, Page } from '../catalog/catalog.js';
import type { Limits } from '../config/limits.js';
import { bytesOf } from '../query/plan.js';
import type { ResultSet, ResultSetStore, SetKey } from './store.js';

type StoreLimits = Pick<Limits, 'resultSets' | 'resultSetBytes' | 'associations'>;

/** The refs are kept as one text, in a quarter of the memory. */
interface PackedPage {
  readonly refs: string;
  readonly cursor?: Cursor;
}

interface Entry {
  readonly set: ResultSet;
  readonly windows: PackedPage[];
  bytes: number;
}

interface Owner {
  /** In the order of insertion, so the first is the oldest. */
  readonly sets: Map<string, Entry>;
  bytes: number;
}

const bytesPerSet = 600;
const bytesPerRef = 40;

function unpacked({ refs, cursor }: PackedPage): Page {
  return { refs: refs === '' ? [] : refs.split('\n'), cursor };
}

/** Result sets in this process. Past its limits the oldest go: some clients never delete any. */
export class MemoryResultSets implements ResultSetStore {
  readonly #owners = new Map<string, Owner>();
  readonly #limits: StoreLimits;
  #bytes = 0;

  constructor(limits: StoreLimits) {
    this.#limits = limits;
  }

  async put(key: SetKey, set: ResultSet, replace: boolean): Promise<boolean> {
    if (!replace && this.#entry(key)) return false;
    const owner = this.#owners.get(key.owner) ?? this.#addOwner(key.owner);
    this.#drop(owner, key.name);
    const entry: Entry = { set, windows: [], bytes: 0 };
    owner.sets.set(key.name, entry);
    if (owner.sets.size > this.#limits.resultSets) this.#dropOldest(owner);
    this.#charge(owner, entry, bytesPerSet + bytesOf(set.plan) + bytesPerRef * set.first.refs.length);
    return true;
  }

  async get(key: SetKey): Promise<ResultSet | undefined> {
    return this.#entry(key)?.set;
  }

  async delete(key: SetKey): Promise<boolean> {
    const existed = this.#entry(key) !== undefined;
    const owner = this.#owners.get(key.owner);
    if (owner) this.#drop(owner, key.name);
    return existed;
  }

  async deleteAll(name: string): Promise<void> {
    this.#bytes -= this.#owners.get(name)?.bytes ?? 0;
    this.#owners.delete(name);
  }

  async getWindow(key: SetKey, set: ResultSet, number: number): Promise<Page | undefined> {
    const entry = this.#entry(key);
    const window = entry?.set.uid === set.uid ? entry.windows[number] : undefined;
    return window && unpacked(window);
  }

  async pinWindow(key: SetKey, set: ResultSet, number: number, page: Page): Promise<Page> {
    const [owner, entry] = [this.#owners.get(key.owner), this.#entry(key)];
    if (!owner || entry?.set.uid !== set.uid) return page;
    const pinned = entry.windows[number];
    if (pinned) return unpacked(pinned);
    const refs = page.refs.join('\n');
    entry.windows[number] = { refs, cursor: page.cursor };
    this.#charge(owner, entry, refs.length);
    return page;
  }

  /** Removes an owner's sets, and gives them as plain data for another process's `unpack`. */
  pack(name: string): [string, Entry][] {
    const sets = [...(this.#owners.get(name)?.sets ?? [])];
    void this.deleteAll(name);
    return sets;
  }

  unpack(name: string, sets: [string, Entry][]): void {
    const owner = this.#addOwner(name);
    for (const [setName, { set, windows, bytes }] of sets) {
      const entry: Entry = { set, windows, bytes: 0 };
      owner.sets.set(setName, entry);
      this.#charge(owner, entry, bytes);
    }
  }

  #entry({ owner, name }: SetKey): Entry | undefined {
    const entry = this.#owners.get(owner)?.sets.get(name);
    return entry && entry.set.expiresAt > Date.now() ? entry : undefined;
  }

  #addOwner(name: string): Owner {
    // Associations delete their sets when they close, but nobody closes for SRU's.
    if (this.#owners.size >= 2 * this.#limits.associations) {
      const [oldest = ''] = this.#owners.keys();
      void this.deleteAll(oldest);
    }
    const owner = { sets: new Map(), bytes: 0 };
    this.#owners.set(name, owner);
    return owner;
  }

  /** Room is taken from whoever holds the most, which an ordinary client never is. */
  #charge(owner: Owner, entry: Entry, bytes: number): void {
    entry.bytes += bytes;
    owner.bytes += bytes;
    this.#bytes += bytes;
    while (this.#bytes > this.#limits.resultSetBytes) {
      let largest = owner;
      for (const other of this.#owners.values()) if (other.bytes > largest.bytes) largest = other;
      this.#dropOldest(largest);
    }
  }

  #dropOldest(owner: Owner): void {
    const [oldest = ''] = owner.sets.keys();
    this.#drop(owner, oldest);
  }

  #drop(owner: Owner, name: string): void {
    const bytes = owner.sets.get(name)?.bytes ?? 0;
    owner.sets.delete(name);
    owner.bytes -= bytes;
    this.#bytes -= bytes;
  }
}
