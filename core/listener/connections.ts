import { EventEmitter, once } from 'node:events';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Limits } from '../config/limits.js';
import type { Suspended } from '../z3950/association/suspended.js';
import { Admission } from './admission.js';
import { Connection, type Site } from './connection.js';

const tickMs = 200;
/** Connections that are only waiting to be told why they are refused. More than this are dropped unheard. */
const mostRefused = 1000;

/** All of a listener's connections, the limits on them together, and the one timer that serves them. */
export class Connections {
  readonly admission: Admission;
  /** Hears, several times a second while there are connections, which of them have sent something since. */
  onTick?: (active: readonly Connection[]) => void;
  readonly #limits: Limits;
  readonly #all = new Set<Connection>();
  /** What frees each connection's place under the limits, for as long as that falls to its stream's closing. */
  readonly #releases = new WeakMap<Connection, () => void>();
  readonly #events = new EventEmitter();
  #refused = 0;
  #timer?: NodeJS.Timeout;

  constructor(limits: Limits) {
    this.#limits = limits;
    this.admission = new Admission(limits);
  }

  add(stream: Duplex, peer: string | undefined, site: Site): Connection | undefined {
    const allowance = this.admission.enter(peer);
    if (typeof allowance === 'string') {
      if (this.#refused >= mostRefused) return void stream.destroy();
      this.#refused++;
    }
    const connection = new Connection(stream, peer, site, allowance);
    this.#all.add(connection);
    this.#timer ??= setInterval(() => this.#tick(), tickMs);
    this.#releases.set(connection, () =>
      typeof allowance === 'string' ? this.#refused-- : this.admission.leave(allowance),
    );
    stream.on('close', () => {
      this.#releases.get(connection)?.();
      connection.closed();
      this.#all.delete(connection);
      if (this.#all.size > 0) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
      this.#events.emit('empty');
    });
    return connection;
  }

  /** Suspends a movable connection, for another process to serve. It keeps its place until `release`. */
  sendAway(connection: Connection): { association: Suspended; socket: Socket; release(): void } {
    const release = this.#releases.get(connection) as () => void;
    this.#releases.delete(connection);
    return { association: connection.suspend(), socket: connection.stream as Socket, release };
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
    const active: Connection[] = [];
    let bytes = 0;
    for (const connection of this.#all) {
      if (connection.hasSent) active.push(connection);
      connection.tick(now);
      bytes += connection.bufferedBytes;
    }
    if (bytes > this.#limits.bufferedBytes) this.#shed(bytes - this.#limits.bufferedBytes);
    this.admission.forgetUnused();
    this.onTick?.(active);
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
