const [space, quote, backslash] = [0x20, 0x22, 0x5c];
const longestEscape = 6;

/** Builds the UTF-8 of a JSON text from strings that are mostly bytes already. */
export class JsonWriter {
  #bytes: Buffer;
  #length = 0;

  constructor(expectedBytes: number) {
    this.#bytes = Buffer.allocUnsafe(expectedBytes);
  }

  /** Adds ASCII as it is. */
  plain(text: string): this {
    const bytes = this.#reserve(text.length);
    for (let at = 0; at < text.length; at++) bytes[this.#length++] = text.charCodeAt(at);
    return this;
  }

  /** Adds the inside of a string. */
  bytes(source: Buffer, start: number, end: number): this {
    const bytes = this.#reserve(longestEscape * (end - start));
    let length = this.#length;
    for (let at = start; at < end; at++) {
      const byte = source[at] as number;
      if (byte >= space && byte !== quote && byte !== backslash) bytes[length++] = byte;
      else length += bytes.write(`\\u${byte.toString(16).padStart(4, '0')}`, length);
    }
    this.#length = length;
    return this;
  }

  /** The same, from text. */
  text(text: string): this {
    if (!/[^ !#-[\]-\uffff]/.test(text)) {
      this.#length += this.#reserve(3 * text.length).write(text, this.#length);
      return this;
    }
    const bytes = Buffer.from(text);
    return this.bytes(bytes, 0, bytes.length);
  }

  result(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  #reserve(size: number): Buffer {
    const needed = this.#length + size;
    if (needed > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * needed);
    return this.#bytes;
  }
}
