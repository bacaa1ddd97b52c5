import { once } from 'node:events';
import { createServer, request as httpRequest, type IncomingHttpHeaders } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll } from 'vitest';

export interface Seen {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  body: string;
  /** `POST _search`, `GET _mapping`, or DynamoDB's `PutItem`. */
  action: string;
}

/** `drop` cuts the connection, and `stall` sends the headers and no more. */
type Answer = { status: number; body: unknown } | 'drop' | 'stall';
type Fault = (
  forward: (body?: string) => Promise<{ status: number; body }>,
  seen: Seen,
) => Answer | Promise<Answer>;

const stops: (() => void)[] = [];
afterAll(() => {
  for (const stop of stops) stop();
});

/** Stands before a JSON service on loopback: it notes each request, and can answer in the service's place. */
export async function faultProxy(target: string) {
  const seen: Seen[] = [];
  let faults: { action: string; times: number; fault: Fault }[] = [];

  const server = createServer(async (request, response) => {
    const { method, url: path, headers } = request;
    const action =
      headers['x-amz-target']?.split('.')[1] ?? `${method} ${/\/(_\w+)/.exec(path)?.[1] ?? 'index'}`;
    const one = { method, path, headers, action, body: await text(request) };
    seen.push(one);
    const forward = async (body = one.body) => {
      const length = { 'content-length': Buffer.byteLength(body) };
      const [reply] = await once(
        httpRequest(target + path, { method, headers: { ...headers, ...length } }).end(body),
        'response',
      );
      return { status: reply.statusCode, body: JSON.parse(await text(reply)) };
    };
    const due = faults.find((entry) => entry.action === action && entry.times-- > 0);
    const answer = await (due ? due.fault(forward, one) : forward());
    if (answer === 'drop') return request.socket.destroy();
    response.writeHead(answer.status ?? 200, { 'content-type': 'application/json' });
    if (answer === 'stall') response.write('{');
    else response.end(JSON.stringify(answer.body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const refuse = () => server.close().closeAllConnections();
  stops.push(refuse);

  return {
    url: `http://127.0.0.1:${port}`,
    seen,
    /** The actions since the last call. */
    take: () => seen.splice(0).map(({ action }) => action),
    inject: (action: string, times: number, fault: Fault) => faults.push({ action, times, fault }),
    refuse,
    async heal() {
      faults = [];
      if (!server.listening) await once(server.listen(port, '127.0.0.1'), 'listening');
    },
  };
}

export type FaultProxy = Awaited<ReturnType<typeof faultProxy>>;

/** The service does the work, and its answer never arrives. */
export const loseAnswer: Fault = (forward) => forward().then(() => 'drop');
