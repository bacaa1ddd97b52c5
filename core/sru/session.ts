import { randomUUID } from 'node:crypto';
import type { Backend, Caller, Credentials, DatabaseDescription, Service } from '../backend/backend.js';
import type { Config } from '../config/config.js';
import { databaseKey, defaultDatabase } from '../config/database-name.js';
import { Diagnostic } from '../diagnostic.js';
import type { Log } from '../log.js';
import { cqlToQuery } from '../query/cql/compile.js';
import type { IndexMap } from '../query/index-map.js';
import { decodePath, decodeText } from './form.js';
import type { HttpRequest, HttpResponse } from './http.js';

/** What every request shares. */
export interface Server {
  readonly backend: Backend;
  readonly config: Config;
  readonly indexMap: IndexMap;
  readonly log: Log;
}

/** One request's association with the backend. */
export interface Session extends Server {
  readonly request: HttpRequest;
  readonly caller: Caller;
  readonly services: readonly Service[];
  /** Those that the path names, or the default one. */
  readonly databases: readonly string[];
  readonly maxResponseBytes: number;
  /** The databases that the caller may read. The backend is asked once. */
  readable(): Promise<readonly DatabaseDescription[]>;
}

function credentialsOf({ headers }: HttpRequest): Credentials | undefined {
  const encoded = /^Basic +(\S+)/i.exec(headers.authorization ?? '')?.[1];
  if (encoded === undefined) return undefined;
  const [user = '', ...password] = decodeText(Buffer.from(encoded, 'base64')).split(':');
  return user === '' ? undefined : { user, password: password.join(':') };
}

function named(listed: readonly DatabaseDescription[], name: string): DatabaseDescription | undefined {
  return listed.find((database) => databaseKey(database.name) === databaseKey(name));
}

/** What `/` stands for. If the caller may read nothing, it is a database whose refusal will ask for a login. */
function rootDatabase(
  readable: readonly DatabaseDescription[],
  request: HttpRequest,
  config: Config,
): string {
  const [configured = defaultDatabase] = request.databases ?? Object.keys(config.databases);
  return (named(readable, defaultDatabase) ?? readable[0])?.name ?? configured;
}

/** Logs in, does the work, and closes the association whatever came of it. */
export async function withSession<T>(
  server: Server,
  request: HttpRequest,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const { backend, config, log } = server;
  const { peer, signal } = request;
  const anonymous: Caller = { association: randomUUID(), protocol: 'sru', databases: request.databases };
  const credentials = credentialsOf(request);
  const { user, services } = await backend.init({ caller: anonymous, credentials, peer }, signal);
  const caller = { ...anonymous, user };
  try {
    let described: ReturnType<Session['readable']> | undefined;
    const readable: Session['readable'] = () => {
      described ??= backend.describe({ caller }, signal).then(({ databases }) => databases);
      return described;
    };
    const databases = decodePath(request.path);
    if (databases.length === 0) databases.push(rootDatabase(await readable(), request, config));
    const maxResponseBytes = Math.min(request.maxResponseBytes ?? Infinity, config.limits.messageBytes);
    return await work({ ...server, request, caller, services, databases, maxResponseBytes, readable });
  } finally {
    await backend.close({ caller }).catch((err) => log.warn({ err }, 'closing an SRU request failed'));
  }
}

/** The session's database, if it exists and the caller may read it. */
export async function describeDatabase(session: Session): Promise<DatabaseDescription> {
  const { backend, caller, databases, indexMap, config } = session;
  const name = databases.join('+');
  const listed = named(await session.readable(), name);
  if (listed) return listed;
  // Only a search tells a missing database from a restricted one, or from one that the backend does not list.
  try {
    const { query } = cqlToQuery('cql.allRecords=1', indexMap, config.limits);
    await backend.search({ caller, databases, query }, session.request.signal);
  } catch (error) {
    const refusesOnlyTheQuery = error instanceof Diagnostic && error.sru >= 10 && error.sru <= 48;
    if (!refusesOnlyTheQuery) throw error;
  }
  return { name };
}

/** For what paging cannot shorten, such as a long list of terms. */
export function checkSize(response: HttpResponse, { maxResponseBytes }: Session): HttpResponse {
  if (Buffer.byteLength(response.body) <= maxResponseBytes) return response;
  throw new Diagnostic('resourcesExhausted', `the response is over ${maxResponseBytes} bytes`);
}
