import { Answerer } from './association/answerer.js';
import { open, release } from './association/opening.js';
import { Operations, type Outlet } from './association/operations.js';
import { overdue } from './association/patience.js';
import { type Event, eventOf, type State, transitions } from './association/states.js';
import { type Suspended, sessionOf } from './association/suspended.js';
import { type Conversation, partingMs, type Transport } from './association/transport.js';
import { type Reader, Wire } from './association/wire.js';
import { BerError } from './ber/node.js';
import type { Pdu, PduBody } from './pdu/pdu.js';
import type { Environment } from './session.js';

type Close = PduBody<'close'>;

/** One client's Z39.50 association: bytes and the time in, bytes out. It does no I/O of its own. */
export class Association implements Conversation, Reader, Outlet {
  readonly #environment: Environment;
  readonly #transport: Transport;
  readonly #wire: Wire;
  #state: State = 'new';
  /** Present while Init is being answered. */
  #opening?: AbortController;
  #answerer?: Answerer;
  #operations?: Operations;
  /** What to send when ending is over. */
  #farewell?: Close;
  #activeAt = performance.now();

  constructor(environment: Environment, transport: Transport, suspended?: Suspended) {
    this.#environment = environment;
    this.#transport = transport;
    this.#wire = new Wire(transport, this, environment.config.limits);
    if (!suspended) return;
    this.#state = 'open';
    this.#serve(new Answerer(environment, sessionOf(suspended), suspended));
  }

  /** It is open, and has nothing of a request. */
  get isAtRest(): boolean {
    return this.#state === 'open' && this.#operations?.isEmpty === true && this.#wire.isAtRest;
  }

  /** Only while it is at rest. It ends here without a word to the client or the backend. */
  suspend(): Suspended {
    this.#move('stop');
    return (this.#answerer as Answerer).suspended();
  }

  get bufferedBytes(): number {
    return this.#wire.bufferedBytes + (this.#operations?.bytes ?? 0);
  }

  receive(bytes: Buffer): void {
    if (this.#state !== 'ending' && this.#state !== 'closed') this.#wire.push(bytes);
  }

  inputEnded(): void {
    this.#wire.isEnded = true;
    this.drained();
  }

  drained(): void {
    this.#activeAt = performance.now();
    this.#wire.advance();
  }

  tick(now: number): void {
    const { limits } = this.#environment.config;
    this.#operations?.expire(now);
    const quietMs = now - this.#activeAt;
    const isRunning = this.#operations?.isRunning;
    const late = !isRunning && overdue(limits, this.#opening ? 'querySeconds' : 'idleSeconds', quietMs);
    const unfinished = overdue(limits, 'pduSeconds', this.#wire.waitedMs(now));
    if (late) this.#stop(late);
    else if ((isRunning || this.#opening) && this.#wire.isEnded && quietMs > partingMs)
      this.#stop(this.#farewell);
    else if (unfinished) this.#finish(unfinished);
    if (unfinished || this.#operations?.isEmpty === false) this.#wire.advance();
  }

  shutDown(): void {
    this.#finish({ closeReason: 'shutdown' });
    this.#wire.advance();
  }

  refuse(reason: string): void {
    this.#stop({ closeReason: 'resources', diagnosticInformation: reason });
  }

  disconnected(): void {
    this.#stop();
  }

  isCongested(): boolean {
    return this.#state === 'closed' || this.#transport.isCongested;
  }

  respond(response: Pdu, request: Pdu): void {
    this.#wire.write(response, request.value.referenceId);
  }

  settled(): void {
    this.#activeAt = performance.now();
    if (this.#state !== 'open' || this.#wire.isEnded || this.bufferedBytes > 0) this.#wire.advanceLater();
  }

  fail(err: unknown): void {
    this.#environment.log.error({ err, peer: this.#transport.peer }, 'an association failed');
    this.#stop({ closeReason: 'systemProblem' });
  }

  wantsPdu(): boolean {
    return this.#state === 'new' || (this.#state === 'open' && this.#operations?.hasRoom === true);
  }

  handle(pdu: Pdu, size: number, now: number): void {
    const event = eventOf(pdu.kind);
    const { referenceId } = pdu.value;
    this.#activeAt = now;
    if (!this.#move(event))
      this.#finish({
        referenceId,
        closeReason: 'protocolError',
        diagnosticInformation: `unexpected ${pdu.kind}`,
      });
    else if (event === 'request') this.#operations?.add(pdu, size, this.#transport.admit());
    else if (event === 'trigger') this.#operations?.cancel(pdu);
    else if (pdu.kind === 'initRequest') this.#open(pdu.value).catch((error) => this.fail(error));
    else {
      this.#wire.isEnded = true;
      this.#farewell = { referenceId, closeReason: 'finished' };
    }
  }

  inputOver(fault?: unknown): void {
    if (fault instanceof BerError)
      this.#finish({ closeReason: 'protocolError', diagnosticInformation: fault.message });
    else if (fault) this.fail(fault);
    else this.#finish();
  }

  proceed(now: number): void {
    this.#operations?.start(now);
    if (this.#state === 'ending' && !this.#opening && this.#operations?.isEmpty !== false)
      this.#stop(this.#farewell);
  }

  #move(event?: Event): boolean {
    const next = event && transitions[this.#state][event];
    if (next) this.#state = next;
    return next !== undefined;
  }

  async #open(request: PduBody<'initRequest'>): Promise<void> {
    const environment = this.#environment;
    const refusal = this.#transport.admit();
    if (refusal) return this.refuse(refusal.detail ?? refusal.message);
    this.#opening = new AbortController();
    const { response, session } = await open(request, environment, this.#transport, this.#opening.signal);
    this.#opening = undefined;
    if (this.#state === 'closed') return session && release(environment, session.caller);

    if (session) this.#serve(new Answerer(environment, session));
    this.#wire.write({ kind: 'initResponse', value: response }, request.referenceId);
    if (!session) return this.#stop();
    this.#move('accept');
    this.settled();
  }

  #serve(answerer: Answerer): void {
    const { encodeText, options } = answerer.session;
    const isConcurrent = options.includes('concurrentOperations');
    this.#answerer = answerer;
    this.#wire.encodeText = encodeText;
    this.#operations = new Operations(answerer, this, this.#environment.config.limits, isConcurrent);
  }

  /** Ends once the requests that have come are answered. The first cause stands. */
  #finish(farewell?: Close): void {
    if (this.#move('finish')) this.#farewell = farewell;
  }

  #stop(farewell?: Close): void {
    if (!this.#move('stop')) return;
    this.#opening?.abort();
    this.#operations?.abandon();
    if (farewell) this.#wire.write({ kind: 'close', value: farewell });
    if (farewell?.diagnosticInformation) {
      const { closeReason, diagnosticInformation: reason } = farewell;
      this.#environment.log.info(
        { peer: this.#transport.peer, closeReason, reason },
        'closed an association',
      );
    }
    this.#transport.end();
    if (this.#answerer) release(this.#environment, this.#answerer.session.caller);
  }
}
