import type { IncomingMessage, ServerResponse } from 'node:http';
import type { HttpResponse } from '../../sru/http.js';
import type { Transport } from '../../z3950/association/transport.js';
import type { VirtualHosts } from '../hosts.js';
import { formatRequest, plainResponse, readBody, targetOf } from './messages.js';
import type { HttpService } from './service.js';

/** The listener that a request came through. */
export interface Entrance {
  readonly virtualHosts: VirtualHosts;
  readonly secure: boolean;
}

export interface ExchangeContext {
  readonly service: HttpService;
  readonly transport: Transport;
  readonly entrance: Entrance;
  /** Aborted when the connection ends. */
  readonly signal: AbortSignal;
  /** Whether the response should end the connection. */
  isLast(): boolean;
}

function send(response: ServerResponse, { status, headers, body }: HttpResponse): void {
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  if (status !== 204 && status !== 304) response.setHeader('content-length', Buffer.byteLength(body));
  response.writeHead(status).end(body);
}

/** Answers one request. If it throws, the connection cannot go on. */
export async function exchange(
  request: IncomingMessage,
  response: ServerResponse,
  { service, transport, entrance, signal, isLast }: ExchangeContext,
): Promise<void> {
  const { peer } = transport;
  transport.trace?.('from', formatRequest(request));
  const body = await readBody(request, response, service.limits.httpBodyBytes);
  const { path, query, host = request.headers.host } = targetOf(request.url);
  const headers = { ...request.headers, host, 'set-cookie': undefined } as Record<string, string | undefined>;
  const { method = 'GET' } = request;
  const { secure, virtualHosts } = entrance;
  const databases = virtualHosts.databasesFor(host);
  const refusal = transport.admit();
  const reply = refusal
    ? plainResponse(429, refusal.detail ?? refusal.message)
    : await service.handle({ method, path, query, headers, body, peer, secure, databases, signal });
  if (isLast()) response.shouldKeepAlive = false;
  send(response, reply);
  transport.trace?.('to', `HTTP ${response.statusCode}`);
}
