import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { withDeadline } from '../../backend/deadline.js';
import { interceptAll } from '../../backend/intercept.js';
import type { Limits } from '../../config/limits.js';
import type { Log } from '../../log.js';
import type { SruHandler } from '../../sru/handler.js';
import type { Environment } from '../../z3950/session.js';
import { HttpRefusal } from './messages.js';

export interface ParserEvents {
  request(request: IncomingMessage, response: ServerResponse): void;
  malformed(refusal: HttpRefusal): void;
}

/** What a listener's HTTP connections share: Node's parser, which is bound to no port, and the SRU handler. */
export class HttpService {
  readonly limits: Limits;
  readonly log: Log;
  readonly handle: SruHandler;
  readonly #server: Server;
  readonly #events = new WeakMap<Duplex, ParserEvents>();

  constructor({ backend, config, log }: Environment) {
    const { querySeconds, queryLength } = config.limits;
    this.limits = config.limits;
    this.log = log;
    const bounded = interceptAll(backend, (name, call, request, cancel) =>
      withDeadline(querySeconds, name === 'close' ? undefined : cancel, (signal) => call(request, signal)),
    );
    // Loaded on first use: many listeners only ever hear Z39.50.
    let handler: Promise<SruHandler> | undefined;
    this.handle = async (request) => {
      handler ??= import('../../sru/handler.js').then(({ createSruHandler }) =>
        createSruHandler({ backend: bounded, config, log }),
      );
      return (await handler)(request);
    };

    // The longest query fits in a URL, even percent-encoded.
    const maxHeaderSize = 16_384 + 3 * queryLength;
    const tooLarge = `the URL and headers are over ${maxHeaderSize} bytes; limits.queryLength is ${queryLength}`;
    const onRequest: ParserEvents['request'] = (request, response) =>
      this.#events.get(request.socket)?.request(request, response);
    // Node's own timeouts need a real socket, so the conversation keeps time.
    this.#server = createServer({ maxHeaderSize, keepAliveTimeout: 0, requireHostHeader: false }, onRequest)
      .on('checkContinue', onRequest)
      .on('checkExpectation', onRequest)
      // The error holds the raw request, passwords included, so it is never logged.
      .on('clientError', ({ code }: NodeJS.ErrnoException, stream) => {
        const isLarge = code === 'HPE_HEADER_OVERFLOW';
        const refusal = isLarge
          ? new HttpRefusal(431, tooLarge)
          : new HttpRefusal(400, 'this is not valid HTTP');
        this.#events.get(stream)?.malformed(refusal);
      });
  }

  parse(stream: Duplex, events: ParserEvents): void {
    this.#events.set(stream, events);
    this.#server.emit('connection', stream);
  }
}
