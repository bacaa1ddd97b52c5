import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { logFailure } from '../../log-failure.js';
import { type Conversation, partingMs, type Transport } from '../../z3950/association/transport.js';
import { type Entrance, type ExchangeContext, exchange } from './exchange.js';
import { Feed } from './feed.js';
import { HttpRefusal, refusalBytes } from './messages.js';
import type { HttpService } from './service.js';

/** One client's HTTP connection. Its requests are answered one at a time, in order. */
export class HttpConversation implements Conversation {
  readonly #context: ExchangeContext;
  readonly #feed: Feed;
  readonly #abort = new AbortController();
  readonly #queue: [IncomingMessage, ServerResponse][] = [];
  #isAnswering = false;
  #isShuttingDown = false;
  #isClientDone = false;
  /** Sent once the requests before it are answered. */
  #refusal?: HttpRefusal;
  #activeAt = performance.now();
  /** When the first byte came of a request that is not whole yet, and how many have since. */
  #partialSince?: number;
  #partialBytes = 0;

  constructor(service: HttpService, transport: Transport, entrance: Entrance) {
    const isLast = (): boolean => this.#isShuttingDown && this.#queue.length === 1;
    this.#context = { service, transport, entrance, signal: this.#abort.signal, isLast };
    this.#feed = new Feed(transport, () => !this.#refusal && this.#needsBytes);
    service.parse(this.#feed, {
      request: (request, response) => {
        this.#queue.push([request, response]);
        // After the parser's turn: until then the request seems to lack bytes that have in fact come.
        queueMicrotask(() => this.#advance());
      },
      malformed: (refusal) => {
        this.#refusal ??= refusal;
        this.#advance();
      },
    });
    this.#feed.on('close', () => this.#abort.abort());
  }

  get bufferedBytes(): number {
    return Math.max(this.#partialBytes, this.#feed.heldBytes);
  }

  receive(bytes: Buffer): void {
    this.#partialSince ??= performance.now();
    this.#partialBytes += bytes.length;
    this.#feed.add(bytes);
  }

  inputEnded(): void {
    this.#isClientDone = true;
    this.drained();
  }

  drained(): void {
    this.#activeAt = performance.now();
    this.#advance();
  }

  tick(now: number): void {
    const { pduSeconds, idleSeconds } = this.#context.service.limits;
    const quietMs = now - this.#activeAt;
    const isWorking = this.#isAnswering && !this.#needsBytes;
    if (isWorking) {
      if (this.#isClientDone && quietMs > partingMs) this.disconnected();
    } else if (this.#needsBytes && now - (this.#partialSince ?? now) > pduSeconds * 1000) {
      this.#end(new HttpRefusal(408, `limits.pduSeconds is ${pduSeconds}`));
    } else if (this.#partialSince === undefined || !this.#needsBytes) {
      if (quietMs > idleSeconds * 1000) this.disconnected();
    }
    this.#advance();
  }

  shutDown(): void {
    this.#isShuttingDown = true;
    this.#advance();
  }

  refuse(reason: string): void {
    this.#end(new HttpRefusal(503, reason));
  }

  disconnected(): void {
    this.#feed.destroy();
  }

  /** Nothing can be done until more of a request comes. */
  get #needsBytes(): boolean {
    if (this.#queue.length === 0) return !this.#context.transport.isCongested;
    return this.#isAnswering && this.#queue[0]?.[0].complete === false;
  }

  #advance(): void {
    const { transport } = this.#context;
    const [next] = this.#queue;
    if (this.#feed.destroyed) return;
    if (next && !this.#isAnswering && !transport.isCongested) void this.#answer(...next);
    else if (this.#needsBytes && this.#refusal) this.#end(this.#refusal);
    else if (this.#needsBytes && this.#feed.heldBytes === 0) {
      if (this.#isClientDone || (this.#isShuttingDown && !next)) this.disconnected();
    }
    this.#feed.pump();
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { service, transport } = this.#context;
    this.#isAnswering = true;
    try {
      await Promise.all([once(response, 'finish'), exchange(request, response, this.#context)]);
    } catch (error) {
      if (!(error instanceof HttpRefusal)) logFailure(service.log, error, { peer: transport.peer });
      return this.#end(
        error instanceof HttpRefusal ? error : new HttpRefusal(500, 'the cause is in the server log'),
      );
    }
    this.#queue.shift();
    this.#partialBytes = 0;
    this.#activeAt = performance.now();
    this.#partialSince = this.#queue.length + this.#feed.heldBytes > 0 ? this.#activeAt : undefined;
    // The other clients have their turn before a pipelined request.
    transport.later(() => {
      this.#isAnswering = false;
      this.#advance();
    });
  }

  #end(refusal: HttpRefusal): void {
    const { service, transport } = this.#context;
    if (this.#feed.destroyed) return;
    service.log.info(
      { peer: transport.peer, status: refusal.status, reason: refusal.message },
      'closed an HTTP connection',
    );
    transport.send(refusalBytes(refusal));
    this.disconnected();
  }
}
