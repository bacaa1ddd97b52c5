import { EventEmitter, once } from 'node:events';
import type { Duplex } from 'node:stream';
import type { Limits } from '../config/limits.js';
import { Admission } from './admission.js';
import { Connection, type Site } from './connection.js';

const tickMs = 200;
/** Connections that are only waiting to be told why they are refused. More than this are dropped unheard. */
const mostRefused = 1000;

/** All of a listener's connections, the limits on them together, and the one timer that serves them. */
export class Connections {
  readonly #limits: Limits;
  readonly #admission: Admission;
  readonly #all = new Set<Connection>();
  readonly #events = new EventEmitter();
  #refused = 0;
  #timer?: NodeJS.Timeout;

  constructor(limits: Limits) {
    this.#limits = limits;
    this.#admission = new Admission(limits);
  }

  add(stream: Duplex, peer: string | undefined, site: Site): void {
    const allowance = this.#admission.enter(peer);
    if (typeof allowance === 'string') {
      if (this.#refused >= mostRefused) return void stream.destroy();
      this.#refused++;
    }
    const connection = new Connection(stream, peer, site, allowance);
    this.#all.add(connection);
    this.#timer ??= setInterval(() => this.#tick(), tickMs);
    stream.on('close', () => {
      if (typeof allowance === 'string') this.#refused--;
      else this.#admission.leave(allowance);
      connection.closed();
      this.#all.delete(connection);
      if (this.#all.size > 0) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
      this.#events.emit('empty');
    });
  }

  async shutDown(): Promise<void> {
    for (const connection of this.#all) connection.shutDown();
    if (this.#all.size > 0) await once(this.#events, 'empty');
  }

  destroy(): void {
    for (const { stream } of this.#all) stream.destroy();
  }

  #tick(): void {
    const now = performance.now();
    let bytes = 0;
    for (const connection of this.#all) {
      connection.tick(now);
      bytes += connection.bufferedBytes;
    }
    if (bytes > this.#limits.bufferedBytes) this.#shed(bytes - this.#limits.bufferedBytes);
    this.#admission.forgetUnused(now);
  }

  /** Drops those that hold the most, which ordinary clients never are. */
  #shed(excess: number): void {
    let left = excess;
    for (const connection of [...this.#all].sort((a, b) => b.bufferedBytes - a.bufferedBytes)) {
      if (left <= 0) return;
      left -= connection.bufferedBytes;
      connection.drop(`limits.bufferedBytes is ${this.#limits.bufferedBytes}`);
    }
  }
}
