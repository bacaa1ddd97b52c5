import type { Config } from '../../config/config.js';
import { databaseKey, defaultDatabase } from '../../config/database-name.js';
import { Diagnostic } from '../../diagnostic.js';
import type { Caller, DatabaseDescription } from '../backend.js';
import type { Access, UserDirectory } from '../catalog/access.js';

/** Applies the configuration's virtual hosts, aliases and rights. Which databases exist is for the handlers to say. */
export class HandlerDatabases {
  readonly #config: Config;
  readonly #access: Access;
  readonly #users: UserDirectory;

  constructor(config: Config, access: Access, users: UserDirectory) {
    this.#users = users;
    this.#config = config;
    this.#access = access;
  }

  async resolve(
    caller: Caller,
    names: readonly string[],
  ): Promise<{ databases: string[]; encoding?: 'marc8' }> {
    const limit = this.#config.limits.databasesPerSearch;
    if (names.length > limit)
      throw new Diagnostic('tooManyDatabases', `limits.databasesPerSearch is ${limit}`);
    if (names.length === 0) throw new Diagnostic('unknownDatabase', 'none was named');
    for (const name of names) {
      const refusal = await this.#refusalOf(caller, name);
      if (refusal) throw new Diagnostic(refusal, name);
    }
    return {
      databases: [...new Set(names.flatMap((name) => this.#targetsOf(name)))],
      encoding: names.some((name) => this.#aliasOf(name)?.encoding === 'marc8') ? 'marc8' : undefined,
    };
  }

  /** Where the configuration has no users, the update handler alone decides who may write. */
  async forWriting(caller: Caller, name: string): Promise<string> {
    const [target = name, ...others] = (await this.resolve(caller, [name])).databases;
    if (others.length > 0)
      throw new Diagnostic('databaseCombination', `${name} stands for several databases`);
    if (Object.keys(await this.#users()).length > 0 && !(await this.#access.mayWrite(caller, target)))
      throw new Diagnostic('extendedServiceDenied', name);
    return target;
  }

  /** The handlers' databases, or else the configured ones, and the aliases: those that this caller may read. */
  async describe(caller: Caller, own?: readonly DatabaseDescription[]): Promise<DatabaseDescription[]> {
    const listed = (section: Config['databases' | 'aliases']): DatabaseDescription[] =>
      Object.entries(section).map(([name, { title, description }]) => ({ name, title, description }));
    const configured = listed(this.#config.databases);
    const databases = own ?? (configured.length > 0 ? configured : [{ name: defaultDatabase }]);
    const all = [...databases, ...listed(this.#config.aliases)];
    const refusals = await Promise.all(all.map(({ name }) => this.#refusalOf(caller, name)));
    return all.filter((_, at) => !refusals[at]);
  }

  async #refusalOf(
    caller: Caller,
    name: string,
  ): Promise<'unknownDatabase' | 'databaseAccessDenied' | undefined> {
    if (caller.databases?.every((offered) => databaseKey(offered) !== databaseKey(name)))
      return 'unknownDatabase';
    for (const target of this.#targetsOf(name)) {
      if (!(await this.#access.mayRead(caller, target))) return 'databaseAccessDenied';
    }
    return undefined;
  }

  #aliasOf(name: string): Config['aliases'][string] | undefined {
    return Object.entries(this.#config.aliases).find(
      ([alias]) => databaseKey(alias) === databaseKey(name),
    )?.[1];
  }

  #targetsOf(name: string): readonly string[] {
    return this.#aliasOf(name)?.databases ?? [name];
  }
}
