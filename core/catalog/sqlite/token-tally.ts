/** The fields of a slot. `start` and `end` are offsets into the store of tokens; an empty slot's `end` is 0. */
const [hashField, startField, endField, recordsField, countedInField, slotWidth] = [0, 1, 2, 3, 4, 5];
const space = 0x20;

/**
 * Counts the records that have each token. It works on bytes in typed arrays: with a Map,
 * making and hashing a string for every token was a third of a load's analysis.
 */
export class TokenTally {
  #slots = new Int32Array(1024 * slotWidth);
  #store = Buffer.allocUnsafeSlow(16_384);
  #stored = 0;
  #distinct = 0;
  #serial = 0;

  /** Adds `step` once for each token in a record's space-separated UTF-8. */
  count(tokens: Buffer, step: number): void {
    const serial = ++this.#serial;
    let start = 0;
    let hash = 0;
    for (let at = 0; at <= tokens.length; at++) {
      const byte = at < tokens.length ? (tokens[at] as number) : space;
      if (byte !== space) {
        hash = Math.imul(hash ^ byte, 0x01000193);
        continue;
      }
      if (at > start) {
        const slot = this.#slotOf(tokens, start, at, hash ^ (hash >>> 15));
        const slots = this.#slots;
        if (slots[slot + countedInField] !== serial) {
          slots[slot + countedInField] = serial;
          slots[slot + recordsField] = (slots[slot + recordsField] as number) + step;
        }
      }
      start = at + 1;
      hash = 0;
    }
  }

  forEach(visit: (token: string, records: number) => void): void {
    const slots = this.#slots;
    for (let slot = 0; slot < slots.length; slot += slotWidth) {
      const records = slots[slot + recordsField];
      if (records)
        visit(this.#store.toString('utf8', slots[slot + startField], slots[slot + endField]), records);
    }
  }

  #slotOf(tokens: Buffer, start: number, end: number, hash: number): number {
    if (this.#distinct * 2 * slotWidth >= this.#slots.length) this.#grow();
    const slots = this.#slots;
    const store = this.#store;
    const mask = slots.length / slotWidth - 1;
    for (let probe = hash & mask; ; probe = (probe + 1) & mask) {
      const slot = probe * slotWidth;
      const storedEnd = slots[slot + endField] as number;
      if (storedEnd === 0) return this.#add(slot, tokens, start, end, hash);
      let storedAt = slots[slot + startField] as number;
      if (slots[slot + hashField] !== hash || storedEnd - storedAt !== end - start) continue;
      for (let at = start; at < end && tokens[at] === store[storedAt]; at++) storedAt++;
      if (storedAt === storedEnd) return slot;
    }
  }

  #add(slot: number, tokens: Buffer, start: number, end: number, hash: number): number {
    const needed = this.#stored + end - start;
    if (needed > this.#store.length) this.#store = Buffer.concat([this.#store], 2 * needed);
    this.#slots[slot + hashField] = hash;
    this.#slots[slot + startField] = this.#stored;
    this.#slots[slot + endField] = needed;
    for (let at = start; at < end; at++) this.#store[this.#stored++] = tokens[at] as number;
    this.#distinct++;
    return slot;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = new Int32Array(4 * old.length);
    const mask = slots.length / slotWidth - 1;
    for (let from = 0; from < old.length; from += slotWidth) {
      if (old[from + endField] === 0) continue;
      let probe = (old[from + hashField] as number) & mask;
      while (slots[probe * slotWidth + endField] !== 0) probe = (probe + 1) & mask;
      for (let field = 0; field < slotWidth; field++)
        slots[probe * slotWidth + field] = old[from + field] as number;
    }
    this.#slots = slots;
  }
}
