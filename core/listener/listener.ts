import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import type { Backend } from '../backend/backend.js';
import type { Config } from '../config/config.js';
import { type Log, silentLog } from '../log.js';
import { IndexMap } from '../query/index-map.js';
import { messageOf, UserError } from '../user-error.js';
import { Association } from '../z3950/association.js';
import type { Environment } from '../z3950/session.js';
import { parseAddress } from './address.js';

export interface ListenerOptions {
  readonly backend: Backend;
  readonly config: Config;
  readonly log?: Log;
}

/** Holds the sockets, and an association for each. */
export class Listener {
  readonly #environment: Environment;
  readonly #servers: Server[] = [];
  readonly #associations = new Set<Association>();

  constructor({ backend, config, log = silentLog }: ListenerOptions) {
    this.#environment = { backend, config, log, indexMap: new IndexMap(config.indexes) };
  }

  /** Listens on an address as YAZ spells it, and gives it back with the port that it got. */
  async listen(address: string): Promise<string> {
    const { host, port } = parseAddress(address);
    const server = createServer({ noDelay: true }, (socket) => this.#accept(socket));
    try {
      await once(server.listen({ host, port }), 'listening');
    } catch (error) {
      throw new UserError(`cannot listen on ${address}: ${messageOf(error)}`);
    }
    this.#servers.push(server);
    return `tcp:${host ?? '@'}:${(server.address() as AddressInfo).port}`;
  }

  async close(): Promise<void> {
    const closed = this.#servers.splice(0).map((server) => once(server.close(), 'close'));
    for (const association of this.#associations) association.close('shutdown');
    await Promise.all(closed);
  }

  #accept(socket: Socket): void {
    const association = new Association(this.#environment, {
      peer: socket.remoteAddress,
      send: (bytes) => socket.write(bytes),
      end: () => socket.destroySoon(),
    });
    this.#associations.add(association);
    socket.setTimeout(this.#environment.config.limits.idleSeconds * 1000, () =>
      association.close('lackOfActivity'),
    );
    socket.on('data', (bytes: Buffer) => association.receive(bytes));
    // A reset is the client's business; 'close' follows it.
    socket.on('error', () => undefined);
    socket.on('close', () => {
      this.#associations.delete(association);
      association.disconnected();
    });
  }
}
