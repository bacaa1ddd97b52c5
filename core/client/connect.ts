import { oids } from '../oids.js';
import { readPqf } from '../query/pqf-parser.js';
import type { Query } from '../query/tree.js';
import {
  type ReadQuery,
  type RecordInput,
  type ScanEntry,
  type UpdateAction,
  updateActions,
} from './driver.js';
import { ClientError } from './errors.js';
import {
  type ConnectOptions,
  checkCounts,
  type ScanOptions,
  type SearchOptions,
  type UpdateOptions,
} from './options.js';
import { type ResultSet, resultSetOf } from './result-set.js';
import { SruDriver } from './sru/driver.js';
import { Z3950Driver } from './z3950/driver.js';
import { parseZurl } from './zurl.js';

/** Text alone is PQF. */
export type ClientQuery = string | Query | { readonly cql: string } | { readonly ccl: string };

/** Calls may overlap. They fail with a ServerDiagnostic, a ClientError, or a Diagnostic for a bad query. */
export interface Connection {
  search(query: ClientQuery, options?: SearchOptions): Promise<ResultSet>;
  /** The terms of an index, from the one given. */
  scan(start: ClientQuery, options?: ScanOptions): Promise<ScanEntry[]>;
  /** `accepted` means that the server will do it later. */
  update(action: UpdateAction, record: RecordInput, options?: UpdateOptions): Promise<'done' | 'accepted'>;
  /** Lets the calls under way finish. It never fails. */
  close(): Promise<void>;
}

function read(query: ClientQuery): ReadQuery {
  if (typeof query === 'string') return readPqf(query);
  return 'kind' in query ? { query, attributeSet: oids.attributeSet.bib1 } : query;
}

/** Connects to a Z39.50 server, such as `host:210/db`, or an SRU server, such as `https://host/db`. */
export async function connect(zurl: string, options: ConnectOptions = {}): Promise<Connection> {
  const address = parseZurl(zurl);
  const driver =
    address.scheme === 'http'
      ? new SruDriver(address.url, options)
      : await Z3950Driver.open(address, options);
  return {
    async search(query, search = {}) {
      checkCounts(1, { batchSize: search.batchSize });
      return resultSetOf(await driver.search(read(query), search), search);
    },
    async scan(start, scan = {}) {
      checkCounts(0, { count: scan.count, position: scan.position, step: scan.step });
      return driver.scan(read(start), scan);
    },
    async update(action, record, update = {}) {
      if (!updateActions.includes(action))
        throw new ClientError('usage', `the actions are ${updateActions.join(', ')}`);
      return driver.update(action, record, update);
    },
    close: () => driver.close(),
  };
}
