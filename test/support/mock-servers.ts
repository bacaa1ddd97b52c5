import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { oids } from '../../core/base/oids.js';
import { Framer } from '../../core/protocol/ber/framer.js';
import { octetExternal } from '../../core/protocol/pdu/external.js';
import { decodePdu, encodePdu } from '../../core/protocol/pdu/pdu.js';
import { iso2709, record } from './records.js';

// Servers that do as a test says, however wrong. Each stops when its test ends.

async function listen(server) {
  const sockets: Socket[] = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => undefined)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return `127.0.0.1:${server.address().port}`;
}

export const diagnostic = (condition, detail = '') => ({
  diagnosticSetId: oids.diagnosticSet.bib1,
  condition,
  addinfo: { kind: 'v3Addinfo', value: detail },
});

/** For a search or a Present. */
export const refusing = (condition, detail?) => ({
  searchStatus: false,
  presentStatus: 'failure',
  numberOfRecordsReturned: 0,
  records: { kind: 'nonSurrogateDiagnostic', value: diagnostic(condition, detail) },
});

export const retrieved = (value) => ({ name: 'Default', record: { kind: 'retrievalRecord', value } });
export const numbered = (number) =>
  retrieved(octetExternal(oids.syntax.marc21, iso2709([record(`001 ${number}`)])));
export const surrogate = (...args: [number, string?]) => ({
  record: { kind: 'surrogateDiagnostic', value: { kind: 'defaultFormat', value: diagnostic(...args) } },
});
export const presenting = (value) => ({
  numberOfRecordsReturned: value.length,
  records: { kind: 'responseRecords', value },
});
export const positions = ({ resultSetStartPoint: start, numberOfRecordsRequested: length }) =>
  Array.from({ length }, (_, at) => start + at);

export const seven = ['1', '2', '3', '4', '5', '6', '7'];

const usual = {
  init: (request) => ({ ...request, result: true, otherInfo: undefined }),
  search: () => ({
    resultCount: 7,
    numberOfRecordsReturned: 0,
    nextResultSetPosition: 1,
    searchStatus: true,
  }),
  present: (request) => ({
    ...presenting(positions(request).map(numbered)),
    nextResultSetPosition: 0,
    presentStatus: 'success',
  }),
  scan: () => ({ scanStatus: 'success', numberOfEntriesReturned: 0 }),
  sort: () => ({ sortStatus: 'success' }),
  deleteResultSet: () => ({ deleteOperationStatus: 'success' }),
  extendedServices: () => ({ operationStatus: 'done' }),
};

/**
 * Z39.50. Every search finds seven records. `script` has a function for any service, such as `search`,
 * whose result overrides fields of the usual response; if it gives none, nothing is sent.
 */
export async function mockZ3950(script = {}) {
  const received: ReturnType<typeof decodePdu>[] = [];
  const server = createServer((socket) => {
    const framer = new Framer({ pduBytes: 1 << 20, nesting: 600 });
    const send = (kind, value) => void socket.write(encodePdu({ kind, value }));
    async function answer({ kind, value }) {
      if (kind === 'close') return socket.end(encodePdu({ kind, value }));
      const service = kind.replace('Request', '');
      const changes = script[service] ? await script[service](value, { socket, send }) : {};
      if (!changes || !usual[service]) return;
      send(`${service}Response`, { referenceId: value.referenceId, ...usual[service](value), ...changes });
    }
    socket.on('data', (chunk) => {
      framer.push(chunk);
      for (let bytes = framer.next(); bytes; bytes = framer.next())
        answer(received[received.push(decodePdu(bytes)) - 1]);
    });
  });
  const requests = (kind) => received.filter((pdu) => pdu.kind === kind).map(({ value }) => value);
  return { zurl: await listen(server), received, requests };
}

/** HTTP. What `answer(parameters, response, request)` gives, if anything, is the content of a searchRetrieveResponse. */
export async function mockSru(answer) {
  const server = createHttpServer((request, response) => {
    const parameters = Object.fromEntries(new URL(request.url as string, 'http://host').searchParams);
    const content = answer(parameters, response, request);
    if (typeof content !== 'string') return;
    response.end(
      `<searchRetrieveResponse xmlns="http://www.loc.gov/zing/srw/" xmlns:m="http://www.loc.gov/MARC21/slim">${content}</searchRetrieveResponse>`,
    );
  });
  return `http://${await listen(server)}/db`;
}

/** Writes until the other end hangs up. */
export function flood(stream, opening = Buffer.from('<')) {
  stream.write(opening);
  const more = () => stream.write(Buffer.alloc(65_536, 0x04), (error) => error || more());
  more();
}
