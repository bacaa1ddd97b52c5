import { UserError } from '../../user-error.js';

/** The names of one catalog's indexes and aliases. A prefix has no dot, so no two catalogs share a name. */
export class Names {
  readonly #prefix: string;

  constructor(prefix: string) {
    if (!/^[a-z0-9][a-z0-9_-]{0,63}$/.test(prefix)) {
      const rule = 'an index prefix is up to 64 lower-case letters, digits, "_" and "-"';
      throw new UserError(`${JSON.stringify(prefix)}: ${rule}`);
    }
    this.#prefix = prefix;
  }

  indexOf(copyId: string): string {
    return `${this.#prefix}.copy.${copyId}`;
  }

  idOf(index: string): string {
    return index.slice(this.indexOf('').length);
  }

  /** Writes go through an alias: one to an index that has been dropped would create it anew. */
  writeAliasOf(copyId: string): string {
    return `${this.#prefix}.write.${copyId}`;
  }

  liveAliasOf(databaseKey: string): string {
    return `${this.#prefix}.live.${databaseKey}`;
  }
}
