import type { Catalog } from '../../catalog/catalog.js';
import type { Config } from '../../config/config.js';
import { databaseKey, databaseNamePattern, defaultDatabase } from '../../config/database-name.js';
import { Diagnostic } from '../../diagnostic.js';
import type { Caller, DatabaseDescription } from '../backend.js';
import type { Access } from './access.js';

export interface Resolved {
  /** The lower-cased names of those that have been loaded. The others are empty. */
  readonly databases: string[];
  readonly encoding?: 'marc8';
}

function byKey<T>(named: Record<string, T>): Map<string, T & { name: string }> {
  return new Map(Object.entries(named).map(([name, value]) => [databaseKey(name), { ...value, name }]));
}

/** Turns the names that a client gives, aliases among them, into the catalog's databases. */
export class Databases {
  readonly #catalog: Catalog;
  readonly #access: Access;
  readonly #config: Config;
  readonly #configured: Map<string, Config['databases'][string] & { name: string }>;
  readonly #aliases: Map<string, Config['aliases'][string] & { name: string }>;

  constructor(catalog: Catalog, access: Access, config: Config) {
    this.#catalog = catalog;
    this.#access = access;
    this.#config = config;
    this.#configured = byKey(config.databases);
    this.#aliases = byKey(config.aliases);
  }

  async forReading(caller: Caller, names: readonly string[]): Promise<Resolved> {
    const limit = this.#config.limits.databasesPerSearch;
    if (names.length > limit)
      throw new Diagnostic('tooManyDatabases', `limits.databasesPerSearch is ${limit}`);
    if (names.length === 0) throw new Diagnostic('unknownDatabase', 'none was named');
    const databases: string[] = [];
    let encoding: 'marc8' | undefined;
    for (const name of names) {
      for (const target of this.#targetsOf(caller, name)) {
        const isLoaded = await this.#isLoaded(name, target);
        if (!(await this.#access.mayRead(caller, target))) throw new Diagnostic('databaseAccessDenied', name);
        if (isLoaded && !databases.includes(databaseKey(target))) databases.push(databaseKey(target));
      }
      if (this.#aliases.get(databaseKey(name))?.encoding === 'marc8') encoding = 'marc8';
    }
    return { databases, encoding };
  }

  async forWriting(caller: Caller, name: string): Promise<string> {
    const [target = name, ...others] = this.#targetsOf(caller, name);
    await this.#isLoaded(name, target);
    if (others.length > 0)
      throw new Diagnostic('databaseCombination', `${name} stands for several databases`);
    if (!(await this.#access.mayWrite(caller, target))) throw new Diagnostic('extendedServiceDenied', name);
    return this.#configured.get(databaseKey(target))?.name ?? target;
  }

  /** For a result set, which may have been made by someone else or on another virtual host. */
  async checkReadable(caller: Caller, databases: readonly string[]): Promise<void> {
    const onHost = caller.databases?.flatMap((name) => this.#targetsOf(caller, name).map(databaseKey));
    for (const database of databases) {
      if (onHost?.includes(database) === false || !(await this.#access.mayRead(caller, database))) {
        throw new Diagnostic('databaseAccessDenied');
      }
    }
  }

  async describe(caller: Caller): Promise<DatabaseDescription[]> {
    const loaded = byKey(
      Object.fromEntries((await this.#catalog.databases()).map((info) => [info.name, info])),
    );
    const named = new Map<string, Omit<DatabaseDescription, 'records'>>([
      ...loaded,
      ...this.#configured,
      ...this.#aliases,
    ]);
    if (loaded.size + this.#configured.size === 0)
      named.set(databaseKey(defaultDatabase), { name: defaultDatabase });
    const described: DatabaseDescription[] = [];
    for (const { name, title, description } of named.values()) {
      if (!this.#isOnHost(caller, name)) continue;
      const targets = this.#targetsOf(caller, name);
      const readable = await Promise.all(targets.map((target) => this.#access.mayRead(caller, target)));
      const records = targets.reduce(
        (sum, target) => sum + (loaded.get(databaseKey(target))?.records ?? 0),
        0,
      );
      if (readable.every(Boolean)) described.push({ name, title, description, records });
    }
    return described;
  }

  #isOnHost(caller: Caller, name: string): boolean {
    return caller.databases?.some((offered) => databaseKey(offered) === databaseKey(name)) ?? true;
  }

  #targetsOf(caller: Caller, name: string): readonly string[] {
    if (!databaseNamePattern.test(name) || !this.#isOnHost(caller, name))
      throw new Diagnostic('unknownDatabase', name);
    return this.#aliases.get(databaseKey(name))?.databases ?? [name];
  }

  /** False for a database that is configured but not loaded yet, and for the default one of an empty catalog. */
  async #isLoaded(name: string, target: string): Promise<boolean> {
    if (await this.#catalog.has(target)) return true;
    if (this.#configured.has(databaseKey(target))) return false;
    const isImplied = databaseKey(target) === databaseKey(defaultDatabase) && this.#configured.size === 0;
    if (isImplied && (await this.#catalog.databases()).length === 0) return false;
    throw new Diagnostic('unknownDatabase', name);
  }
}
