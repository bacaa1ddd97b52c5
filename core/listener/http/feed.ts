import { Duplex } from 'node:stream';
import type { Transport } from '../../z3950/association/transport.js';

/** Node starts every request in the bytes that it is given, so it is given few at a time. */
const sliceBytes = 2048;
const slicesPerTurn = 16;

/** Stands between the connection and Node's HTTP parser, which gets bytes only while `isWanted` says so. */
export class Feed extends Duplex {
  readonly #transport: Transport;
  readonly #isWanted: () => boolean;
  #held: Buffer = Buffer.alloc(0);
  #isAsked = false;
  #slices = 0;

  constructor(transport: Transport, isWanted: () => boolean) {
    super({ readableHighWaterMark: 0 });
    this.#transport = transport;
    this.#isWanted = isWanted;
  }

  get heldBytes(): number {
    return this.#held.length + this.readableLength;
  }

  add(bytes: Buffer): void {
    this.#held = this.#held.length === 0 ? bytes : Buffer.concat([this.#held, bytes]);
    this.pump();
  }

  pump(): void {
    if (this.#isAsked && this.#held.length > 0 && this.#isWanted()) {
      this.#isAsked = false;
      if (++this.#slices % slicesPerTurn === 0) this.#transport.later(() => this.#pushSlice());
      else this.#pushSlice();
    }
    this.#transport.setReading(this.#held.length === 0);
  }

  /** Bytes stay held until the parser has them, or a connection would seem to have nothing left to answer. */
  #pushSlice(): void {
    if (this.destroyed) return;
    const slice = this.#held.subarray(0, sliceBytes);
    this.#held = this.#held.length > sliceBytes ? this.#held.subarray(sliceBytes) : Buffer.alloc(0);
    this.push(slice);
    this.#transport.setReading(this.#held.length === 0);
  }

  override _read(): void {
    this.#isAsked = true;
    this.pump();
  }

  override _write(bytes: Buffer, _: BufferEncoding, done: () => void): void {
    this.#transport.send(bytes);
    done();
  }

  /** A response's head and body leave in one packet. */
  override _writev(parts: { chunk: Buffer }[], done: () => void): void {
    this.#transport.send(Buffer.concat(parts.map(({ chunk }) => chunk)));
    done();
  }

  override _final(done: () => void): void {
    done();
    this.destroy();
  }

  override _destroy(_: Error | null, done: () => void): void {
    this.#held = Buffer.alloc(0);
    this.#transport.end();
    done();
  }
}
