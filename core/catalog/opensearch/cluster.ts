import { setTimeout as sleep } from 'node:timers/promises';
import { defaultProvider } from '@aws-sdk/credential-provider-node';
import aws4 from 'aws4';
import { Pool } from 'undici';
import { firstFailureOf, messageOf } from '../../base/errors.js';
import { type ClusterAddress, parseClusterAddress } from './address.js';
import { type ErrorReport, Failure } from './failure.js';

export interface ClusterOptions {
  /** May hold a user name and password. */
  readonly url: string;
  /** Signs requests with SigV4. By default, the region in an AWS domain's host name, unless the URL has a user. */
  readonly region?: string;
  /** The wait before the first retry, which then doubles. By default, 100. */
  readonly retryMilliseconds?: number;
}

export interface ClusterCall {
  readonly method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  readonly path: string;
  readonly query?: Readonly<Record<string, string | boolean>>;
  /** A string or a Buffer is lines of JSON. */
  readonly body?: object | string;
  readonly signal?: AbortSignal;
}

/** A client is waiting for a read. A load would rather wait than fail: these retries span about half a minute. */
export const readAttempts = 3;
export const writeAttempts = 9;

const requestMilliseconds = 120_000;

interface UnsignedRequest {
  readonly method: ClusterCall['method'];
  readonly path: string;
  readonly headers: Record<string, string>;
  readonly body?: Buffer;
}

/** Gives a request's headers with its credentials among them. */
type Authorise = (request: UnsignedRequest) => Promise<Record<string, string>>;

function signing(host: string, region: string): Authorise {
  const credentials = defaultProvider();
  return async (request) =>
    aws4.sign({ ...request, host, region, service: 'es' }, await credentials()).headers as Record<
      string,
      string
    >;
}

function withPassword(auth: ClusterAddress['auth']): Authorise {
  const encoded = auth && Buffer.from(`${auth.username}:${auth.password}`).toString('base64');
  return async ({ headers }) => (encoded ? { ...headers, authorization: `Basic ${encoded}` } : headers);
}

function replyOf(status: number, text: string): object {
  let reply: { error?: ErrorReport | string; message?: string; Message?: string } | undefined;
  try {
    reply = JSON.parse(text);
  } catch {
    // A proxy may answer with HTML. Its status is all that is reported.
  }
  if (status < 300) {
    if (typeof reply === 'object' && reply !== null) return reply;
    throw new Failure(status, { reason: 'not with JSON' });
  }
  // A proxy or AWS's gateway answers in a form of its own.
  const report = reply?.error ?? reply?.message ?? reply?.Message;
  throw new Failure(status, typeof report === 'string' ? { reason: report } : report);
}

/** Requests to one cluster. What fails throws a Failure. */
export class Cluster {
  readonly #pool: Pool;
  readonly #basePath: string;
  readonly #authorise: Authorise;
  readonly retryMilliseconds: number;

  constructor({ url, region: givenRegion, retryMilliseconds = 100 }: ClusterOptions) {
    const { url: node, auth, aws } = parseClusterAddress(url);
    const { origin, host } = new URL(node);
    const region = givenRegion ?? (auth ? undefined : aws?.region);
    this.#pool = new Pool(origin, { headersTimeout: requestMilliseconds, bodyTimeout: requestMilliseconds });
    this.#basePath = node.slice(origin.length);
    this.#authorise = region ? signing(host, region) : withPassword(auth);
    this.retryMilliseconds = retryMilliseconds;
  }

  /** One attempt. Aborting closes the connection, which also makes OpenSearch stop searching. */
  async send<Reply>({ method, path, query = {}, body, signal }: ClusterCall): Promise<Reply> {
    const isLines = typeof body === 'string' || Buffer.isBuffer(body);
    const parameters = Object.entries(query).map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
    const request: UnsignedRequest = {
      method,
      path: this.#basePath + path + (parameters.length > 0 ? `?${parameters.join('&')}` : ''),
      headers: body === undefined ? {} : { 'content-type': `application/${isLines ? 'x-ndjson' : 'json'}` },
      body:
        body === undefined || Buffer.isBuffer(body)
          ? body
          : Buffer.from(isLines ? body : JSON.stringify(body)),
    };
    let answer: [status: number, text: string];
    try {
      const response = await this.#pool.request({
        ...request,
        headers: await this.#authorise(request),
        signal,
      });
      answer = [response.statusCode, await response.body.text()];
    } catch (error) {
      signal?.throwIfAborted();
      throw new Failure(undefined, {
        reason: messageOf(firstFailureOf(error)),
      });
    }
    return replyOf(...answer) as Reply;
  }

  /** Does the work again after each temporary Failure. */
  async retrying<T>(attempts: number, work: () => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await work();
      } catch (error) {
        if (attempt >= attempts || !(error instanceof Failure && error.isTemporary)) throw error;
        await sleep(this.retryMilliseconds * 2 ** (attempt - 1) * (0.5 + Math.random()));
      }
    }
  }

  /** For a call that does no harm when repeated. */
  call<Reply>(attempts: number, call: ClusterCall): Promise<Reply> {
    return this.retrying(attempts, () => this.send<Reply>(call));
  }

  close(): Promise<void> {
    return this.#pool.destroy();
  }
}
