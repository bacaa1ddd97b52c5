import type { Duplex } from 'node:stream';
import type { Limits } from '../config/limits.js';
import type { Diagnostic } from '../diagnostic.js';
import type { Suspended } from '../z3950/association/suspended.js';
import type { Conversation, Transport } from '../z3950/association/transport.js';
import { Association } from '../z3950/association.js';
import type { Allowance } from './admission.js';
import { isTransferable, stopReading } from './socket-transfer.js';
import { together } from './together.js';

/** What the connections through one door share. */
export interface Site {
  readonly limits: Limits;
  readonly databases?: readonly string[];
  readonly pduLog?: (text: string) => void;
  start(protocol: 'z3950' | 'http', connection: Connection): Conversation;
}

/** Closing with the client's bytes unread sends a reset, which can destroy our last words before they are read. */
const lingerMs = 500;
/** A refused client gets this long to show which protocol to refuse it in. */
const refusedMs = 1000;
/** More than this is taken in at once, so that reading can be paused before the next part comes. */
const mostBytesToDefer = 4096;

let lastNumber = 0;

/** One client's stream, and the protocol that its first byte shows. */
export class Connection implements Transport {
  readonly peer?: string;
  readonly stream: Duplex;
  readonly trace?: Transport['trace'];
  /** Since the last tick. */
  hasSent = false;
  /** How many times bytes have come. */
  arrivals = 0;
  readonly #site: Site;
  /** The limit that refuses the connection, if it is text. */
  readonly #allowance: Allowance | string;
  #conversation?: Conversation;
  /** Bytes that wait for the end of this turn of the event loop. */
  #deferred?: Buffer;
  /** When it is dropped, while it is silent at the start or ending. */
  #deadline: number;

  constructor(stream: Duplex, peer: string | undefined, site: Site, allowance: Allowance | string) {
    this.stream = stream;
    this.peer = peer;
    this.#site = site;
    this.#allowance = allowance;
    const { pduLog, limits } = site;
    const silentMs = Math.min(limits.pduSeconds, limits.idleSeconds) * 1000;
    this.#deadline = performance.now() + (typeof allowance === 'string' ? refusedMs : silentMs);
    const name = pduLog && `${peer ?? 'local'} #${++lastNumber}`;
    this.trace = pduLog && ((way, text) => pduLog(`${new Date().toISOString()} ${way} ${name}\n${text}\n`));

    stream.on('data', (bytes: Buffer) => this.#arrive(bytes));
    stream.on('end', () => {
      this.#takeIn();
      if (this.#conversation) this.#conversation.inputEnded();
      else stream.destroy();
    });
    stream.on('drain', () => this.#conversation?.drained());
    stream.resume();
  }

  get databases(): readonly string[] | undefined {
    return this.#site.databases;
  }

  get isCongested(): boolean {
    return this.stream.writableNeedDrain;
  }

  get bufferedBytes(): number {
    return this.stream.writableLength + (this.#conversation?.bufferedBytes ?? 0);
  }

  /** Whether it is an association between requests, that another process could go on with. */
  get isMovable(): boolean {
    return (
      !this.#deferred &&
      this.#conversation instanceof Association &&
      this.#conversation.isAtRest &&
      isTransferable(this.stream)
    );
  }

  start(protocol: 'z3950' | 'http'): void {
    this.#deadline = Number.POSITIVE_INFINITY;
    this.#conversation = this.#site.start(protocol, this);
    if (typeof this.#allowance === 'string') this.#conversation.refuse(this.#allowance);
  }

  /** Only while it is movable. */
  suspend(): Suspended {
    stopReading(this.stream);
    return (this.#conversation as Association).suspend();
  }

  send(bytes: Buffer): void {
    if (this.stream.writable) this.stream.write(bytes);
  }

  setReading(isOn: boolean): void {
    if (!isOn && this.stream.writable) this.stream.pause();
    else if (!this.stream.readableFlowing) this.stream.resume();
  }

  admit(): Diagnostic | undefined {
    return typeof this.#allowance === 'string' ? undefined : this.#allowance.admit();
  }

  later(task: () => void): void {
    setImmediate(task);
  }

  end(): void {
    const { stream } = this;
    if (!stream.writable) return;
    this.#deadline = performance.now() + this.#site.limits.pduSeconds * 1000;
    stream.resume().end(() => {
      this.#deadline = Math.min(this.#deadline, performance.now() + lingerMs);
    });
  }

  tick(now: number): void {
    this.hasSent = false;
    if (now > this.#deadline) this.#timeOut();
    else if (this.stream.writable) this.#conversation?.tick(now);
  }

  shutDown(): void {
    this.#takeIn();
    if (this.#conversation) this.#conversation.shutDown();
    else this.stream.destroy();
  }

  /** Frees its memory now. The reason reaches a client that is reading. */
  drop(reason: string): void {
    this.#conversation?.refuse(reason);
    this.stream.destroy();
  }

  closed(): void {
    this.#conversation?.disconnected();
  }

  #arrive(bytes: Buffer): void {
    this.#takeIn();
    this.hasSent = true;
    this.arrivals++;
    this.#deferred = bytes;
    if (bytes.length > mostBytesToDefer) this.#takeIn();
    else together(() => this.#takeIn());
  }

  #takeIn(): void {
    const bytes = this.#deferred;
    this.#deferred = undefined;
    if (!bytes || !this.stream.writable) return;
    // An HTTP method is in capitals. No PDU starts with one: its tag is a context-specific one.
    if (!this.#conversation) this.start(/[A-Z]/.test(bytes.toString('latin1', 0, 1)) ? 'http' : 'z3950');
    if (this.stream.writable) this.#conversation?.receive(bytes);
  }

  #timeOut(): void {
    if (!this.#conversation && typeof this.#allowance === 'string') this.start('z3950');
    else this.stream.destroy();
  }
}
