import { lazy } from '../../base/lazy.js';
import { circulatingDatabases, entryOf } from '../../config/databases.js';
import type { Definition } from '../../marc/index/definition.js';
import type { StoredRecord } from '../../marc/stored.js';
import type { Circulation } from './circulation.js';
import { circulationKeyOf, withStoredItems } from './keys.js';
import type { SystemOptions } from './system.js';

const loadSystems = lazy(() => import('./systems.js'), 'calling');

export interface CirculationOptions extends SystemOptions {
  /** By default, connections and a cache of this backend's own. */
  readonly circulation?: Circulation;
}

/** What the path of a record needs of the circulation systems. */
export interface PageCirculation extends Circulation {
  has(database: string): boolean;
  /** For `lookUp`. Undefined if the database has no circulation system, or the record no key. It may throw a MarcError. */
  keyOf(database: string, definition: Definition, stored: StoredRecord): string | undefined;
}

/** The connectors' code is loaded by the first look-up. */
function ownCirculation(options: SystemOptions): Circulation {
  let loading: Promise<Circulation> | undefined;
  let loaded: Circulation | undefined;
  return {
    async lookUp(database, keys, signal) {
      loading ??= loadSystems().then(({ CirculationSystems }) => new CirculationSystems(options));
      loaded ??= await loading;
      return loaded.lookUp(database, keys, signal);
    },
    status: (database) => loaded?.status?.(database),
  };
}

export function pageCirculation(options: CirculationOptions): PageCirculation | undefined {
  const { config } = options;
  if (circulatingDatabases(config).length === 0) return undefined;
  const circulation = options.circulation ?? ownCirculation(options);
  return {
    has: (database) => entryOf(config.databases, database)?.circulation !== undefined,
    keyOf(database, definition, stored) {
      const settings = entryOf(config.databases, database)?.circulation;
      const key = settings && circulationKeyOf(settings, definition, stored);
      return key && withStoredItems(key, settings, stored);
    },
    lookUp: (database, keys, signal) => circulation.lookUp(database, keys, signal),
    status: (database) => circulation.status?.(database),
  };
}
