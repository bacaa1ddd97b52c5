import { on } from 'node:events';
import { duplexPair } from 'node:stream';
import type { Backend, Caller } from '../../backend/backend.js';
import { oids } from '../../base/oids.js';
import { rpnOf } from '../../client/z3950/rpn.js';
import type { Config } from '../../config/config.js';
import { decodePdu, encodePdu } from '../../protocol/pdu/pdu.js';
import { readPqf } from '../../query/pqf-parser.js';
import type { TermQuery } from '../../query/tree.js';
import { Listener } from './listener.js';

/** V8 has compiled the code of a search by about this many. */
const mostSearches = 6000;
const mostMs = 3000;
const [setName, preferredRecordSyntax, messageSize] = ['default', oids.syntax.marc21, 1 << 20];

/** The usual kinds of search, for words from the database's own titles. */
async function sampleQueries(backend: Backend, database: string): Promise<string[]> {
  const caller: Caller = { association: 'warm-up', protocol: 'z3950' };
  const queries: string[] = [];
  for (const letter of 'abcdefghilmnoprstw') {
    const start = readPqf(`@attr 1=4 @attr 4=1 @attr 6=3 ${letter}e`).query as TermQuery;
    const request = { caller, databases: [database], start, count: 4, position: 1, step: 0 };
    for (const { term } of (await backend.scan(request)).entries) {
      const [, first, second] = /(\p{L}{4,}) (\p{L}{4,})/u.exec(term) ?? [];
      if (!first) continue;
      queries.push(
        `@attr 1=12 ${first}`,
        `@attr 1=1016 ${first}`,
        `@attr 1=4 @attr 5=1 ${second}`,
        `@attr 1=4 @attr 4=1 "${first} ${second}"`,
        `@and @attr 1=1003 ${first} @attr 1=4 ${second}`,
      );
    }
  }
  return queries;
}

function initRequest(): Buffer {
  return encodePdu({
    kind: 'initRequest',
    value: {
      protocolVersion: ['version1', 'version2', 'version3'],
      options: ['search', 'present', 'namedResultSets'],
      preferredMessageSize: messageSize,
      exceptionalRecordSize: messageSize,
    },
  });
}

function searchRequest(database: string, pqf: string): Buffer {
  return encodePdu({
    kind: 'searchRequest',
    value: {
      smallSetUpperBound: 0,
      largeSetLowerBound: 1,
      mediumSetPresentNumber: 0,
      replaceIndicator: true,
      resultSetName: setName,
      databaseNames: [database],
      preferredRecordSyntax,
      query: { kind: 'type1', value: rpnOf(readPqf(pqf), (text) => Buffer.from(text)) },
    },
  });
}

function presentRequest(count: number): Buffer {
  return encodePdu({
    kind: 'presentRequest',
    value: {
      resultSetId: setName,
      resultSetStartPoint: 1,
      numberOfRecordsRequested: count,
      recordComposition: { kind: 'simple', value: { kind: 'generic', value: 'F' } },
      preferredRecordSyntax,
    },
  });
}

/**
 * Has this process answer searches of its own for a moment, and gives their number. A new process is about half as
 * fast until V8 has compiled its code, and a helper starts just when speed matters. Nothing is counted or logged.
 */
export async function warmUp(
  backend: Backend,
  config: Config,
  database: string,
  shouldStop: () => boolean,
): Promise<number> {
  const searches = (await sampleQueries(backend, database)).map((pqf) => searchRequest(database, pqf));
  const [client, server] = duplexPair();
  const listener = new Listener({ backend, config });
  listener.serveStream(server);
  // The server writes each PDU at once, so it comes as one chunk.
  const responses = on(client, 'data', { close: ['end'] });
  const ask = async (request: Buffer): Promise<Buffer> => {
    client.write(request);
    return (await responses.next()).value?.[0] ?? Promise.reject(new Error('the association was closed'));
  };
  const deadline = performance.now() + mostMs;
  let answered = 0;
  try {
    await ask(initRequest());
    while (searches.length > 0 && answered < mostSearches && performance.now() < deadline && !shouldStop()) {
      const { kind, value } = decodePdu(await ask(searches[answered % searches.length] as Buffer));
      if (kind !== 'searchResponse' || !value.searchStatus) break;
      if (value.resultCount > 0) await ask(presentRequest(Math.min(value.resultCount, 10)));
      answered++;
    }
  } finally {
    server.destroy();
  }
  return answered;
}
