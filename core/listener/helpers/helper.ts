import { type ChildProcess, fork } from 'node:child_process';
import type { Socket } from 'node:net';
import { version } from '../../version.js';
import type { ByAddress } from '../admission.js';
import type { Brief, FromHelper, ToHelper, Transfer } from './messages.js';
import type { HelperLoad } from './share.js';

export interface HelperEvents {
  /** Takes the requests that the helper has admitted, and gives what those addresses have left. */
  settle(requests: ByAddress): ByAddress;
  writeLog(line: string): void;
}

/** A connection that has left, but still counts against the first process's limits. */
export interface Departure {
  readonly socket: Socket;
  release(): void;
}

/** A helper process, as the first process sees it. */
export class Helper implements HelperLoad {
  isReady = false;
  /** Resolves with why it ended. */
  readonly ended: Promise<string>;
  readonly #child: ChildProcess;
  readonly #events: HelperEvents;
  readonly #departures = new Map<number, Departure>();
  #active = 0;
  #lastId = 0;

  constructor(module: string, brief: Brief, events: HelperEvents) {
    this.#events = events;
    this.#child = fork(module, { serialization: 'advanced', stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
    this.#child.on('message', (message: FromHelper) => this.#receive(message));
    this.ended = new Promise<string>((resolve) => {
      this.#child.on('close', (status, signal) => resolve(signal ?? `exit status ${status}`));
      this.#child.on('error', (error) => resolve(error.message));
    }).finally(() => {
      for (const id of this.#departures.keys()) this.#end(id);
    });
    this.#send({ kind: 'brief', version, ...brief });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  get active(): number {
    return Math.min(this.#active, this.#departures.size);
  }

  transfer(transfer: Omit<Transfer, 'id'>, departure: Departure): void {
    const id = ++this.#lastId;
    this.#active = this.active + 1;
    this.#departures.set(id, departure);
    this.#send({ kind: 'transfer', id, ...transfer }, departure.socket);
  }

  /** It answers the requests that have come, and closes its associations. */
  async stop(patienceMs: number): Promise<void> {
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), this.isReady ? patienceMs : 0);
    this.#send({ kind: 'stop' });
    await this.ended;
    clearTimeout(timer);
  }

  #send(message: ToHelper, socket?: Socket): void {
    // A send fails only when the process has gone, which `ended` tells.
    if (this.#child.connected) this.#child.send(message, socket, { keepOpen: true }, () => undefined);
  }

  #receive(message: FromHelper): void {
    switch (message.kind) {
      case 'ready':
        this.isReady = true;
        break;
      case 'adopted':
        // This closes our descriptor alone: the connection lives on in the helper's.
        this.#departures.get(message.id)?.socket.destroy();
        break;
      case 'ended':
        this.#end(message.id);
        break;
      case 'report':
        this.#active = message.active;
        if (message.requests.length > 0)
          this.#send({ kind: 'balances', balances: this.#events.settle(message.requests) });
        break;
      case 'log':
        this.#events.writeLog(message.line);
    }
  }

  #end(id: number): void {
    const departure = this.#departures.get(id);
    this.#departures.delete(id);
    departure?.socket.destroy();
    departure?.release();
  }
}
