import { setTimeout as sleep } from 'node:timers/promises';
import errors from '@opensearch-project/opensearch/lib/errors.js';
import { Diagnostic, outOfTime } from '../../diagnostic.js';
import { messageOf } from '../../user-error.js';
import { type ErrorReport, Failure } from './failure.js';
import { openTransport, type Transport } from './transport.js';

export interface ClusterOptions {
  /** May hold a user name and password. */
  readonly url: string;
  /** Signs requests with SigV4. By default, the region in an AWS domain's host name, unless the URL has a user. */
  readonly region?: string;
  /** The wait before the first retry, which then doubles. By default, 100. */
  readonly retryMilliseconds?: number;
}

export interface Call {
  readonly method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  readonly path: string;
  readonly query?: Readonly<Record<string, string | boolean>>;
  /** A string is lines of JSON. */
  readonly body?: object | string;
  readonly signal?: AbortSignal;
}

/** A client is waiting for a read. A load would rather wait than fail: these retries span about half a minute. */
export const readAttempts = 3;
export const writeAttempts = 9;

const requestMilliseconds = 120_000;

function failureOf(error: unknown): Failure {
  if (error instanceof errors.ResponseError) {
    // A proxy or AWS's gateway answers in a form of its own.
    const body: { error?: ErrorReport | string; message?: string; Message?: string } = error.body ?? {};
    const report = body.error ?? body.message ?? body.Message;
    return new Failure(error.statusCode, typeof report === 'string' ? { reason: report } : report);
  }
  // The client's own errors hold the request's headers, so they are not kept as a cause.
  return new Failure(undefined, { reason: messageOf(error) });
}

/** Requests to one cluster. What fails throws a Failure. */
export class Cluster {
  readonly #transport: Transport;
  readonly #retryMilliseconds: number;

  constructor({ url, region, retryMilliseconds = 100 }: ClusterOptions) {
    this.#transport = openTransport(url, region, requestMilliseconds);
    this.#retryMilliseconds = retryMilliseconds;
  }

  /** One attempt. Aborting closes the connection, which also makes OpenSearch stop searching. */
  send<Reply>({ method, path, query, body, signal }: Call): Promise<Reply> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const content = typeof body === 'string' ? { bulkBody: body } : { body };
      const request = this.#transport.request({ method, path, querystring: query, ...content });
      const giveUp = (reason: unknown): void => {
        reject(reason);
        request.abort();
      };
      const onAbort = (): void => giveUp(signal?.reason);
      // The client's own timeout ends with the headers, and so misses a body that stalls.
      const timer = setTimeout(() => giveUp(failureOf('it timed out')), requestMilliseconds);
      signal?.addEventListener('abort', onAbort);
      request
        .then(
          ({ body: reply }) =>
            typeof reply === 'object'
              ? resolve(reply as Reply)
              : reject(new Failure(200, { reason: 'not with JSON' })),
          (error) => reject(failureOf(error)),
        )
        .finally(() => {
          clearTimeout(timer);
          signal?.removeEventListener('abort', onAbort);
        });
    });
  }

  /** Does the work again after each temporary Failure. */
  async retrying<T>(attempts: number, work: () => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await work();
      } catch (error) {
        if (attempt >= attempts || !(error instanceof Failure && error.isTemporary)) throw error;
        await sleep(this.#retryMilliseconds * 2 ** (attempt - 1) * (0.5 + Math.random()));
      }
    }
  }

  /** For a call that does no harm when repeated. */
  call<Reply>(attempts: number, call: Call): Promise<Reply> {
    return this.retrying(attempts, () => this.send<Reply>(call));
  }

  close(): Promise<void> {
    return new Promise((resolve) => this.#transport.connectionPool.empty(resolve));
  }
}

/** Runs `work` with a signal that aborts with the Diagnostic to give: when the caller cancels, or time is up. */
export async function withDeadline<T>(
  seconds: number,
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const cancel = (): void => controller.abort(new Diagnostic('cancelled'));
  const timer = setTimeout(() => controller.abort(outOfTime(seconds)), seconds * 1000);
  if (outer?.aborted) cancel();
  outer?.addEventListener('abort', cancel);
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
    outer?.removeEventListener('abort', cancel);
  }
}
