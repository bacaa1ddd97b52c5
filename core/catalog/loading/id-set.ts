/** Two independent 32-bit mixes, joined into a positive integer that a double holds exactly. */
function hashOf(id: string): number {
  let [low, high] = [0x811c9dc5, 0x9e3779b9];
  for (let at = 0; at < id.length; at++) {
    low = Math.imul(low ^ id.charCodeAt(at), 0x85ebca6b);
    low ^= low >>> 15;
    high = Math.imul(high ^ id.charCodeAt(at), 0xc2b2ae35);
    high ^= high >>> 13;
  }
  return (high >>> 12) * 2 ** 32 + (low >>> 0) + 1;
}

/**
 * The ids of a load, as 52-bit hashes in a flat table: 11 to 21 bytes each, however long they are.
 * Among five million ids, two share a hash in one load of 360; that only miscounts the repeats by one.
 */
export class IdSet {
  #slots = new Float64Array(1024);
  #size = 0;

  /** Whether the id is new. */
  add(id: string): boolean {
    if (!this.#insert(hashOf(id))) return false;
    if (++this.#size > this.#slots.length * 0.75) {
      const old = this.#slots;
      this.#slots = new Float64Array(old.length * 2);
      for (const hash of old) if (hash !== 0) this.#insert(hash);
    }
    return true;
  }

  #insert(hash: number): boolean {
    const mask = this.#slots.length - 1;
    let slot = hash & mask;
    for (; this.#slots[slot] !== 0; slot = (slot + 1) & mask) if (this.#slots[slot] === hash) return false;
    this.#slots[slot] = hash;
    return true;
  }
}
