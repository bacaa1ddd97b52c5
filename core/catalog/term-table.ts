const [space, numberSign, colon, equalsSign] = [0x20, 0x23, 0x3a, 0x3d];
const mostBytesPerUnit = 3;
const scratch = Buffer.allocUnsafeSlow(8192);

const hashStep = (hash: number, byte: number): number => Math.imul(hash ^ byte, 0x01000193);

/** A token with `#` after its index's key is in no term list. */
function isCounted(tokens: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end && tokens[at] !== colon && tokens[at] !== equalsSign; at++)
    if (tokens[at] === numberSign) return false;
  return true;
}

export function doubled(numbers: Int32Array): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(2 * numbers.length);
  larger.set(numbers);
  return larger;
}

/**
 * Numbers distinct terms from 0, in the order in which they come. It keeps them as UTF-8 in typed arrays:
 * a Map wants a string made and hashed for every token, and takes three times the memory.
 */
export class TermTable {
  /** Each is a term's number plus one, or 0. */
  #slots = new Int32Array(1024);
  /** For each term, where its bytes start and then its hash; after the last, where they end. */
  #entries = new Int32Array(1024);
  #bytes = Buffer.allocUnsafeSlow(16_384);
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** All the terms, one after the other. It is replaced as they grow. */
  get bytes(): Buffer {
    return this.#bytes;
  }

  /** A term ends where the next starts. */
  startOf(number: number): number {
    return this.#entries[2 * number] as number;
  }

  textOf(number: number): string {
    return this.#bytes.toString('utf8', this.startOf(number), this.startOf(number + 1));
  }

  /** Gives the term's number. */
  add(term: string): number {
    return this.#numberOfText(term, true);
  }

  has(term: string): boolean {
    return this.#numberOfText(term, false) >= 0;
  }

  /** Adds each counted token of space-separated UTF-8, and passes on its number. */
  addTokens(tokens: Buffer, onToken?: (number: number) => void): void {
    const { length } = tokens;
    for (let start = 0, end = 0; start < length; start = ++end) {
      let hash = 0;
      for (; end < length && tokens[end] !== space; end++) hash = hashStep(hash, tokens[end] as number);
      if (!isCounted(tokens, start, end)) continue;
      const number = this.#numberOf(tokens, start, end, hash, true);
      onToken?.(number);
    }
  }

  #numberOfText(term: string, mayAdd: boolean): number {
    const room = mostBytesPerUnit * term.length;
    const bytes = room > scratch.length ? Buffer.allocUnsafe(room) : scratch;
    const length = bytes.write(term);
    let hash = 0;
    for (let at = 0; at < length; at++) hash = hashStep(hash, bytes[at] as number);
    return this.#numberOf(bytes, 0, length, hash, mayAdd);
  }

  /** -1 if it is absent, and may not be added. */
  #numberOf(term: Buffer, start: number, end: number, hash: number, mayAdd: boolean): number {
    const slots = this.#slots;
    const entries = this.#entries;
    const bytes = this.#bytes;
    const mask = slots.length - 1;
    for (let slot = (hash ^ (hash >>> 15)) & mask; ; slot = (slot + 1) & mask) {
      const number = (slots[slot] as number) - 1;
      if (number < 0) return mayAdd ? this.#append(slot, term, start, end, hash) : -1;
      const shift = (entries[2 * number] as number) - start;
      if (entries[2 * number + 1] !== hash || entries[2 * number + 2] !== end + shift) continue;
      let at = start;
      while (at < end && term[at] === bytes[at + shift]) at++;
      if (at === end) return number;
    }
  }

  #append(slot: number, term: Buffer, start: number, end: number, hash: number): number {
    const number = this.#size++;
    let filled = this.startOf(number);
    if (filled + end - start > this.#bytes.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (filled + end - start));
      this.#bytes.copy(larger, 0, 0, filled);
      this.#bytes = larger;
    }
    if (2 * this.#size >= this.#entries.length) this.#entries = doubled(this.#entries);
    const bytes = this.#bytes;
    for (let at = start; at < end; at++) bytes[filled++] = term[at] as number;
    this.#entries[2 * number + 1] = hash;
    this.#entries[2 * number + 2] = filled;
    this.#slots[slot] = number + 1;
    if (2 * this.#size > this.#slots.length) this.#growSlots();
    return number;
  }

  #growSlots(): void {
    const slots = new Int32Array(4 * this.#slots.length);
    const mask = slots.length - 1;
    for (let number = 0; number < this.#size; number++) {
      const hash = this.#entries[2 * number + 1] as number;
      let slot = (hash ^ (hash >>> 15)) & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = number + 1;
    }
    this.#slots = slots;
  }
}
