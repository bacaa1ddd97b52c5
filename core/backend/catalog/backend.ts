import type { Catalog } from '../../catalog/catalog.js';
import type { Config } from '../../config/config.js';
import { Diagnostic } from '../../diagnostic.js';
import { IndexMap } from '../../query/index-map.js';
import type { ResultSetStore } from '../../result-sets/store.js';
import type { Backend } from '../backend.js';
import { Access, type UserDirectory } from './access.js';
import type { Context } from './context.js';
import { Databases } from './databases.js';
import { type OrderSink, order } from './order.js';
import { present } from './present.js';
import { ResultSets } from './result-sets.js';
import { scan } from './scan.js';
import { search } from './search.js';
import { sort } from './sort.js';

export interface CatalogBackendOptions {
  readonly catalog: Catalog;
  readonly resultSets: ResultSetStore;
  readonly config: Config;
  /** By default, the configuration's. */
  readonly users?: UserDirectory;
  readonly orders?: OrderSink;
}

/** The Backend over a catalog. It keeps nothing between requests, so any instance can answer any of them. */
export function catalogBackend({
  catalog,
  resultSets: store,
  config,
  users,
  orders,
}: CatalogBackendOptions): Backend {
  const access = new Access(config, users);
  const databases = new Databases(catalog, access, config);
  const resultSets = new ResultSets(store, databases);
  const indexMap = new IndexMap(config.indexes);
  const context: Context = { catalog, config, indexMap, access, databases, resultSets, orders };
  return {
    init: async ({ credentials }) => ({
      user: await access.logIn(credentials),
      services: ['scan', 'sort', 'delete', 'extendedServices'],
    }),
    describe: async ({ caller }) => ({ databases: await databases.describe(caller) }),
    search: (request, signal) => search(context, request, signal),
    present: (request, signal) => present(context, request, signal),
    scan: (request, signal) => scan(context, request, signal),
    sort: (request, signal) => sort(context, request, signal),
    // The readers of every MARC format come with it, so it is loaded on first use.
    update: async (request) => (await import('./update.js')).update(context, request),
    order: (request) => order(context, request),
    async delete({ caller, sets }) {
      if (!sets) await store.deleteAll(caller.association, caller.sequence);
      const deleted: boolean[] = [];
      for (const name of sets ?? []) deleted.push(await store.delete(resultSets.keyOf(caller, name)));
      return { deleted };
    },
    async extendedService({ type }) {
      throw new Diagnostic('unsupportedExtendedService', type);
    },
    async close({ caller }) {
      if (caller.protocol === 'z3950') await store.deleteAll(caller.association);
    },
  };
}
