import { Agent as HttpAgent, type IncomingMessage, request as requestHttp } from 'node:http';
import { Agent as HttpsAgent, request as requestHttps } from 'node:https';
import { version } from '../../version.js';
import { within } from '../deadline.js';
import { ClientError, connectionError } from '../errors.js';
import type { Transport } from '../options.js';

export interface HttpRequest {
  readonly url: URL;
  /** Makes it a POST. */
  readonly body?: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** It changes something, so it must not be sent twice. */
  readonly isUnsafe?: boolean;
}

export interface HttpReply {
  readonly status: number;
  readonly contentType: string;
  readonly body: Buffer;
}

const redirects = [301, 302, 307, 308];
const maxRedirects = 5;

/** Requests to one server, over connections that are kept open. */
export class HttpClient {
  readonly #transport: Transport;
  readonly #origin: string;
  readonly #credentials?: string;
  readonly #http = new HttpAgent({ keepAlive: true });
  readonly #https: HttpsAgent;

  /** `credentials`, as `user:password`, are sent to `origin` and nowhere else. */
  constructor(origin: string, transport: Transport, credentials?: string) {
    this.#origin = origin;
    this.#transport = transport;
    this.#credentials = credentials;
    this.#https = new HttpsAgent({ ...transport.tls, keepAlive: true });
  }

  async send(request: HttpRequest, signal?: AbortSignal): Promise<HttpReply> {
    signal?.throwIfAborted();
    const stop = new AbortController();
    const reply = this.#follow(request, stop.signal).catch((error) => {
      throw error instanceof ClientError ? error : connectionError(this.#origin, error);
    });
    return within(reply, { ...this.#transport, signal }, this.#origin).catch((error) => {
      stop.abort();
      throw error;
    });
  }

  close(): void {
    this.#http.destroy();
    this.#https.destroy();
  }

  async #follow(request: HttpRequest, signal: AbortSignal): Promise<HttpReply> {
    let { url } = request;
    for (let count = 0; count <= maxRedirects; count++) {
      const response = await this.#start({ ...request, url }, signal);
      const { statusCode: status = 0, headers } = response;
      const body = await this.#read(response);
      if (!redirects.includes(status) || !headers.location) {
        return { status, contentType: headers['content-type'] ?? '', body };
      }
      const next = new URL(headers.location, url);
      if (next.protocol !== 'https:' && next.protocol !== url.protocol) {
        throw new ClientError('protocol', `${url.origin} redirects to an address that is not https: ${next}`);
      }
      url = next;
    }
    throw new ClientError('protocol', `${this.#origin} redirects more than ${maxRedirects} times`);
  }

  #start(request: HttpRequest, signal: AbortSignal): Promise<IncomingMessage> {
    const { url, body, isUnsafe } = request;
    const [send, agent] = url.protocol === 'https:' ? [requestHttps, this.#https] : [requestHttp, this.#http];
    const auth = url.origin === this.#origin ? this.#credentials : undefined;
    const headers = { 'user-agent': `zedgate/${version}`, ...request.headers };
    return new Promise((resolve, reject) => {
      let isAnswered = false;
      const sent = send(url, { method: body ? 'POST' : 'GET', headers, agent, auth, signal });
      sent.on('response', (response) => {
        isAnswered = true;
        resolve(response);
      });
      sent.on('error', (error: NodeJS.ErrnoException) => {
        // The server closed a kept connection just as it was used again.
        const isStale = sent.reusedSocket && error.code === 'ECONNRESET' && !isAnswered;
        if (isStale && !isUnsafe) resolve(this.#start(request, signal));
        else reject(error);
      });
      sent.end(body);
    });
  }

  async #read(response: IncomingMessage): Promise<Buffer> {
    const { messageBytes } = this.#transport;
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > messageBytes) {
        throw new ClientError(
          'protocol',
          `the answer of ${this.#origin} is over the limit of ${messageBytes} bytes`,
        );
      }
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  }
}
