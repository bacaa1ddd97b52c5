import { randomUUID } from 'node:crypto';
import type { Caller } from '../backend/backend.js';
import { Diagnostic } from '../diagnostic.js';
import { Framer } from './ber/framer.js';
import { BerError } from './ber/node.js';
import type { CloseReason } from './pdu/init.js';
import { decodePdu, encodePdu, type Pdu, type PduBody } from './pdu/pdu.js';
import { init } from './services/init.js';
import type { Service } from './services/service.js';
import { services } from './services/services.js';
import type { Environment, Session } from './session.js';

/** The connection, as an association sees it. */
export interface Transport {
  /** The client's address. */
  readonly peer?: string;
  /** On a virtual host, the only databases that exist. */
  readonly databases?: readonly string[];
  send(bytes: Buffer): void;
  /** Closes the connection once what was sent has gone. */
  end(): void;
}

/** One client's Z39.50 association: bytes and timeouts in, bytes out. It does no I/O of its own. */
export class Association {
  readonly #environment: Environment;
  readonly #transport: Transport;
  readonly #framer: Framer;
  readonly #abort = new AbortController();
  #session?: Session;
  #sequence = 0;
  #isBusy = false;
  #isClosed = false;

  constructor(environment: Environment, transport: Transport) {
    this.#environment = environment;
    this.#transport = transport;
    this.#framer = new Framer(environment.config.limits);
  }

  receive(bytes: Buffer): void {
    if (this.#isClosed) return;
    this.#framer.push(bytes);
    if (!this.#isBusy) void this.#work();
  }

  /** Sends Close and ends the connection. */
  close(closeReason: CloseReason, diagnosticInformation?: string, referenceId?: Uint8Array): void {
    this.#send({ kind: 'close', value: { closeReason, diagnosticInformation } }, referenceId);
    this.#transport.end();
    this.disconnected();
  }

  disconnected(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#abort.abort();
    const { backend, log } = this.#environment;
    const caller = this.#session?.caller;
    if (caller)
      backend.close({ caller }).catch((error) => log.warn({ err: error }, 'closing an association failed'));
  }

  async #work(): Promise<void> {
    this.#isBusy = true;
    try {
      for (let bytes = this.#framer.next(); bytes && !this.#isClosed; bytes = this.#framer.next()) {
        await this.#handle(decodePdu(bytes, this.#environment.config.limits.nesting));
      }
    } catch (error) {
      if (error instanceof BerError) this.close('protocolError', error.message);
      else {
        this.#environment.log.error({ err: error }, 'an association failed');
        this.close('systemProblem');
      }
    }
    this.#isBusy = false;
  }

  async #handle(request: Pdu): Promise<void> {
    const session = this.#session;
    const { referenceId } = request.value;
    if (request.kind === 'close') return this.close('finished', undefined, referenceId);
    if (request.kind === 'initRequest' && !session) return this.#open(request.value);
    const service = services[request.kind] as Service<Pdu['value']> | undefined;
    if (!service || !session) return this.close('protocolError', `unexpected ${request.kind}`, referenceId);

    const caller = { ...session.caller, sequence: ++this.#sequence };
    try {
      const exchange = { ...this.#environment, session, caller, signal: this.#abort.signal };
      this.#send(await service.answer(request.value, exchange), referenceId);
    } catch (error) {
      if (!(error instanceof Diagnostic))
        this.#environment.log.error({ err: error, association: caller.association }, 'a request failed');
      this.#send(service.refuse(Diagnostic.from(error), session, request.value), referenceId);
    }
  }

  async #open(request: PduBody<'initRequest'>): Promise<void> {
    const { peer, databases } = this.#transport;
    const caller: Caller = { association: randomUUID(), protocol: 'z3950', databases };
    const { response, session } = await init(request, this.#environment, caller, peer);
    this.#session = session;
    this.#send({ kind: 'initResponse', value: response }, request.referenceId);
    if (session) return;
    this.#transport.end();
    this.disconnected();
  }

  #send({ kind, value }: Pdu, referenceId?: Uint8Array): void {
    if (!this.#isClosed) this.#transport.send(encodePdu({ kind, value: { ...value, referenceId } } as Pdu));
  }
}
