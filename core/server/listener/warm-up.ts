import { on } from 'node:events';
import { duplexPair } from 'node:stream';
import type { Backend, Caller } from '../../backend/backend.js';
import { oids } from '../../base/oids.js';
import { utf8 } from '../../client/charset.js';
import { initRequest } from '../../client/z3950/init.js';
import { presentRequest, searchRequest } from '../../client/z3950/requests.js';
import type { Config } from '../../config/config.js';
import { decodePdu, encodePdu } from '../../protocol/pdu/pdu.js';
import { readPqf } from '../../query/pqf-parser.js';
import type { TermQuery } from '../../query/tree.js';
import { Listener } from './listener.js';

/** V8 has compiled the code of a search by about this many. */
const mostSearches = 6000;
const mostMs = 3000;
const setName = 'default';
const proposal = { messageBytes: 1 << 20, options: ['search', 'present', 'namedResultSets'] } as const;
const fullMarc = { syntax: oids.syntax.marc21, elements: 'F' };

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
  const scope = { databases: [database], charset: utf8 };
  const queries = await sampleQueries(backend, database);
  const searches = queries.map((pqf) => encodePdu(searchRequest(scope, setName, readPqf(pqf))));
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
    await ask(encodePdu(initRequest(proposal)));
    while (searches.length > 0 && answered < mostSearches && performance.now() < deadline && !shouldStop()) {
      const { kind, value } = decodePdu(await ask(searches[answered % searches.length] as Buffer));
      if (kind !== 'searchResponse' || !value.searchStatus) break;
      const count = Math.min(value.resultCount, 10);
      if (count > 0) await ask(encodePdu(presentRequest(setName, 1, count, fullMarc)));
      answered++;
    }
  } finally {
    server.destroy();
  }
  return answered;
}
