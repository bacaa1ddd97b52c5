import type { Limits } from '../../config/limits.js';
import { Framer } from '../ber/framer.js';
import type { TextEncoder } from '../ber/writer.js';
import { formatPdu } from '../pdu/format.js';
import { decodePdu, encodePdu, type Pdu } from '../pdu/pdu.js';
import type { Transport } from './transport.js';

/** PDUs from bytes, and bytes from PDUs. */
export class Wire {
  encodeText?: TextEncoder;
  readonly #transport: Transport;
  readonly #framer: Framer;
  readonly #nesting: number;
  #partialSince?: number;

  constructor(transport: Transport, limits: Limits) {
    this.#transport = transport;
    this.#framer = new Framer(limits);
    this.#nesting = limits.nesting;
  }

  get bufferedBytes(): number {
    return this.#framer.bufferedBytes;
  }

  /** For how long the rest of a PDU has been waited for. */
  waitedMs(now: number): number {
    return now - (this.#partialSince ?? now);
  }

  push(bytes: Buffer): void {
    this.#framer.push(bytes);
  }

  /** Throws a BerError if the next PDU is malformed. */
  read(now: number): { pdu: Pdu; size: number } | undefined {
    const bytes = this.#framer.next();
    if (!bytes) {
      if (this.bufferedBytes > 0) this.#partialSince ??= now;
      return undefined;
    }
    this.#partialSince = undefined;
    const pdu = decodePdu(bytes, this.#nesting);
    this.#transport.trace?.('from', formatPdu(pdu));
    return { pdu, size: bytes.length };
  }

  write(pdu: Pdu, referenceId?: Uint8Array): void {
    const addressed = referenceId ? ({ kind: pdu.kind, value: { ...pdu.value, referenceId } } as Pdu) : pdu;
    this.#transport.send(encodePdu(addressed, this.encodeText));
    this.#transport.trace?.('to', formatPdu(addressed));
  }
}
