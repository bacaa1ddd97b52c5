/** Where handlers' state and result sets live between requests. A read sees every write before it. */
export interface StateStore {
  get(key: string): Promise<string | undefined>;
  /** The value may be dropped at any time after `expiresAt`, in milliseconds since 1970. */
  put(key: string, json: string, expiresAt: number): Promise<void>;
  delete(key: string): Promise<void>;
}

/** Starts the keys of SRU's result sets, which outlive their association and which nobody deletes. */
export const keptPrefix = 'kept/';

/** Values in this process. An association's go when it closes; of SRU's sets, the oldest make room. */
export class MemoryStateStore implements StateStore {
  readonly #values = new Map<string, string>();
  readonly #keptSizes = new Map<string, number>();
  #room: number;

  constructor(keptCharacters = 64 * 1024 * 1024) {
    this.#room = keptCharacters;
  }

  async get(key: string): Promise<string | undefined> {
    return this.#values.get(key);
  }

  async put(key: string, json: string): Promise<void> {
    this.#remove(key);
    if (key.startsWith(keptPrefix)) {
      this.#room -= json.length;
      for (const oldest of this.#keptSizes.keys()) {
        if (this.#room >= 0) break;
        this.#remove(oldest);
      }
      this.#keptSizes.set(key, json.length);
    }
    this.#values.set(key, json);
  }

  async delete(key: string): Promise<void> {
    this.#remove(key);
  }

  #remove(key: string): void {
    this.#room += this.#keptSizes.get(key) ?? 0;
    this.#keptSizes.delete(key);
    this.#values.delete(key);
  }
}
