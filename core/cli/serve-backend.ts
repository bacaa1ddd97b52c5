import { setFlagsFromString } from 'node:v8';
import { catalogBackend } from '../backend/catalog/backend.js';
import type { Circulation, LiveCopies } from '../backend/circulation/circulation.js';
import { fileCounter } from '../backend/circulation/day-files.js';
import type { Target, Targets } from '../backend/remote/target.js';
import type { Log } from '../base/log.js';
import type { Catalog, DatabaseInfo } from '../catalog/catalog.js';
import { orderFile } from '../catalog/orders.js';
import type { Config } from '../config/config.js';
import { circulatingDatabases, entryOf, remoteDatabases } from '../config/databases.js';
import { MemoryResultSets } from '../result-sets/memory.js';
import { type ResultSetStore, sruOwnerPrefix } from '../result-sets/store.js';
import type { Assisted, CallFirst } from '../server/listener/helper-process.js';
import type { Reopened } from '../server/listener/listener.js';
import { openCatalog, openResultSets, type ResultSetOptions, type StorageOptions } from './storage.js';

export type ServedOptions = StorageOptions & ResultSetOptions;

/** An association's sets stay in its process. SRU's may be asked for in any, so the first keeps them. */
function withSharedSets(own: ResultSetStore, callFirst: CallFirst): ResultSetStore {
  const routed =
    <Name extends 'put' | 'get' | 'delete' | 'getWindow' | 'pinWindow'>(name: Name) =>
    (...args: Parameters<ResultSetStore[Name]>) =>
      (args[0].owner.startsWith(sruOwnerPrefix)
        ? callFirst('sets', name, args)
        : Reflect.apply(own[name], own, args)) as ReturnType<ResultSetStore[Name]>;
  return {
    put: routed('put'),
    get: routed('get'),
    delete: routed('delete'),
    getWindow: routed('getWindow'),
    pinWindow: routed('pinWindow'),
    deleteAll: (owner, sequence) => own.deleteAll(owner, sequence),
  };
}

/** What the first process has of the targets or the circulation systems, beyond what a helper has. */
interface Connections {
  /** Gives those whose settings have changed. */
  reload?(config: Config): { close(): void }[];
  close?(): void;
}

/** The first process holds every connection to a target, so that their bound is the whole server's. */
async function openTargets(
  config: Config,
  callFirst?: CallFirst,
  log?: Log,
): Promise<(Targets & Connections) | undefined> {
  const remotes = remoteDatabases(config);
  if (remotes.length === 0) return undefined;
  if (callFirst) {
    const forward = (method: keyof Target) => (request: unknown, signal?: AbortSignal) =>
      callFirst('targets', method, [request], signal);
    return { search: forward('search'), fetch: forward('fetch'), scan: forward('scan') } as Targets;
  }
  const targets = new (await import('../backend/remote/targets.js')).ConfiguredTargets({ config, log });
  for (const database of remotes) targets.check(database);
  return targets;
}

/** The first process makes every call to a circulation system too, and keeps the answers. */
async function openCirculation(
  config: Config,
  catalog: Pick<Catalog, 'definitionOf'>,
  dataDirectory: string,
  callFirst?: CallFirst,
  log?: Log,
): Promise<(Circulation & Connections) | undefined> {
  if (circulatingDatabases(config).length === 0) return undefined;
  if (!callFirst)
    return new (await import('../backend/circulation/systems.js')).CirculationSystems({
      config,
      catalog,
      log,
      callCounter: fileCounter(dataDirectory),
    });
  return {
    lookUp: (database, keys, signal) =>
      (callFirst('circulation', 'lookUp', [database, keys], signal) as Promise<(LiveCopies | null)[]>).catch(
        () => keys.map(() => null),
      ),
  };
}

/** The largest database that anyone may search, and whose searches and records involve no other server. */
function databaseToWarmUpOn(config: Config, databases: readonly DatabaseInfo[]): string | undefined {
  const isSuitable = ({ name }: DatabaseInfo): boolean => {
    const { restricted, remote, circulation } = entryOf(config.databases, name) ?? {};
    return !(config.requireLogin || restricted || remote || circulation || entryOf(config.aliases, name));
  };
  return databases.filter(isSuitable).sort((left, right) => right.records - left.records)[0]?.name;
}

/** The backend for one configuration, with the catalog as that sees it. */
export interface Opened extends Reopened {
  readonly catalog: Catalog;
  readonly databases: readonly DatabaseInfo[];
}

/** What each process of `zedgate serve` answers from. A helper uses the first process's `shared` through `callFirst`. */
export async function openBackend(
  options: ServedOptions,
  first: Config,
  callFirst?: CallFirst,
  log?: Log,
): Promise<
  Opened &
    Omit<Assisted, 'reopen'> & {
      shared: Record<string, object | undefined>;
      reopen(config: Config): Promise<Opened>;
    }
> {
  // Records and responses are too large for Node's usual pool, and memory of their own takes long to get and to free.
  Buffer.poolSize = Math.max(Buffer.poolSize, 64 * 1024);
  /** These outlast a reload. */
  const shared: {
    sets?: ResultSetStore;
    targets?: Targets & Connections;
    circulation?: Circulation & Connections;
  } = {};
  let latest: Catalog | undefined;
  const definitionOf: Catalog['definitionOf'] = (database) => (latest as Catalog).definitionOf(database);

  async function open(config: Config): Promise<Opened> {
    // These connect to nothing yet. They find mistakes before the catalog stores what the configuration keeps private.
    const targets = await openTargets(config, callFirst, log);
    const circulation = await openCirculation(config, { definitionOf }, options.data, callFirst, log);
    const catalog = await openCatalog(options, config);
    let databases: DatabaseInfo[];
    try {
      databases = await catalog.databases();
      shared.sets ??= await openResultSets(options, config);
    } catch (error) {
      await catalog.close();
      throw error;
    }

    // Merging holds every hit for a moment, and V8 would let those pile up to four times what is in use.
    if (Object.values(config.aliases).some(({ merge }) => merge))
      setFlagsFromString('--heap-growing-percent=60');
    const earlier = [
      latest,
      ...(shared.targets?.reload?.(config) ?? []),
      ...(shared.circulation?.reload?.(config) ?? []),
    ];
    latest = catalog;
    shared.targets ??= targets;
    shared.circulation ??= circulation;
    const { sets, ...connections } = shared;
    const resultSets = callFirst && sets instanceof MemoryResultSets ? withSharedSets(sets, callFirst) : sets;
    return {
      backend: catalogBackend({
        catalog,
        config,
        resultSets,
        ...connections,
        orders: orderFile(options.data),
      }),
      catalog,
      databases,
      closeEarlier: async () => void (await Promise.all(earlier.map((one) => one?.close()))),
    };
  }

  const opened = await open(first);
  return {
    ...opened,
    warmUpOn: options.opensearch ? undefined : databaseToWarmUpOn(first, opened.databases),
    shared,
    reopen: open,
    async close() {
      shared.targets?.close?.();
      shared.circulation?.close?.();
      await latest?.close();
    },
  };
}
