import { randomBytes } from 'node:crypto';
import { databaseKey } from '../../config/database-name.js';
import { Diagnostic } from '../../diagnostic.js';
import { UserError } from '../../user-error.js';
import { reindexAdvice } from '../catalog.js';
import { type Cluster, readAttempts, writeAttempts } from './cluster.js';
import { formatVersion, indexMappings, indexSettings } from './documents.js';
import { Failure, isCopyGone } from './failure.js';
import { Names } from './names.js';

interface Meta {
  readonly format: number;
  readonly name: string;
  readonly fingerprint: string;
}

/** One copy of a database: an index. A replacing load fills a second one, and then moves the database's alias to it. */
export interface Copy extends Meta {
  /** The time of its making in base 36, and four random characters. */
  readonly id: string;
  readonly key: string;
}

/** A copy that is this old and not live belongs to a load that died. */
const abandonedAfter = 24 * 3600_000;
const raceAttempts = 5;

export function checkFormat(copy: Copy): Copy {
  if (copy.format <= formatVersion) return copy;
  const advice = `${copy.name} has format ${copy.format} and this zedgate reads ${formatVersion}; upgrade zedgate`;
  throw new Diagnostic('databaseUnavailable', advice);
}

/** Finds, makes, swaps and drops the copies under one prefix. */
export class Copies {
  readonly names: Names;
  readonly #cluster: Cluster;
  readonly #fingerprint: string;
  /** As last read. That is safe to search: a swap removes the old index, so a search of it fails. */
  known: ReadonlyMap<string, Copy> = new Map();

  constructor(cluster: Cluster, prefix: string, fingerprint: string) {
    this.#cluster = cluster;
    this.names = new Names(prefix);
    this.#fingerprint = fingerprint;
  }

  needsReindex(copy: Copy): boolean {
    return copy.fingerprint !== this.#fingerprint;
  }

  /** The live copies, by key. */
  async read(signal?: AbortSignal): Promise<ReadonlyMap<string, Copy>> {
    const indexes = await this.#cluster.call<Record<string, { mappings: { _meta: Meta } }>>(readAttempts, {
      method: 'GET',
      path: `/${this.names.liveAliasOf('*')}/_mapping`,
      query: { filter_path: '*.mappings._meta' },
      signal,
    });
    this.known = new Map(
      Object.entries(indexes).map(([index, { mappings }]) => {
        const key = databaseKey(mappings._meta.name);
        return [key, { ...mappings._meta, id: this.names.idOf(index), key }];
      }),
    );
    return this.known;
  }

  /** The live copy, made if there is none. */
  async openLive(database: string): Promise<Copy> {
    const copy = await this.#racing(database, async (live) => live ?? this.#create(database, true));
    if (this.needsReindex(copy)) throw new UserError(reindexAdvice(copy.name));
    return copy;
  }

  async openNew(database: string): Promise<Copy> {
    await this.#dropAbandoned();
    return this.#racing(database, (live) => this.#create(live?.name ?? database, false));
  }

  /** One change of the cluster's state gives the new copy the alias and removes the old one. */
  async makeLive(copy: Copy): Promise<void> {
    await this.#racing(copy.key, async (live) => {
      if (live?.id === copy.id) return;
      const add = {
        index: this.names.indexOf(copy.id),
        alias: this.names.liveAliasOf(copy.key),
        is_write_index: true,
      };
      const actions = [{ add }, ...(live ? [{ remove_index: { index: this.names.indexOf(live.id) } }] : [])];
      await this.#cluster.call(writeAttempts, { method: 'POST', path: '/_aliases', body: { actions } });
    });
  }

  /** Shows searches all that has been written. */
  refresh(copy: Copy, attempts = writeAttempts): Promise<void> {
    return this.#cluster.retrying(attempts, async () => {
      const { _shards } = await this.#cluster.send<{ _shards: { successful: number; failed: number } }>({
        method: 'POST',
        path: `/${this.names.indexOf(copy.id)}/_refresh`,
      });
      if (_shards.failed > 0 || _shards.successful === 0)
        throw new Failure(503, { reason: 'a shard was not refreshed' });
    });
  }

  async dropUnlessLive(copy: Copy): Promise<void> {
    if ((await this.read()).get(copy.key)?.id !== copy.id) await this.#drop(copy.id);
  }

  /** An alias can have one write index, so of two loads that make or swap a database at once, one fails and looks again. */
  async #racing<T>(database: string, change: (live?: Copy) => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      const live = (await this.read()).get(databaseKey(database));
      try {
        return await change(live && checkFormat(live));
      } catch (error) {
        const lost = error instanceof Failure && error.is(/illegal_state|index_not_found|already_exists/);
        if (!lost || attempt === raceAttempts) throw error;
      }
    }
  }

  async #create(name: string, live: boolean): Promise<Copy> {
    const [id, key] = [Date.now().toString(36) + randomBytes(2).toString('hex'), databaseKey(name)];
    const meta: Meta = { format: formatVersion, name, fingerprint: this.#fingerprint };
    const aliases = {
      [this.names.writeAliasOf(id)]: {},
      ...(live && { [this.names.liveAliasOf(key)]: { is_write_index: true } }),
    };
    const body = { settings: indexSettings, mappings: { ...indexMappings, _meta: meta }, aliases };
    await this.#cluster.call(writeAttempts, { method: 'PUT', path: `/${this.names.indexOf(id)}`, body });
    return { ...meta, id, key };
  }

  async #dropAbandoned(): Promise<void> {
    const indexes = await this.#cluster.call<Record<string, { aliases: object }>>(readAttempts, {
      method: 'GET',
      path: `/${this.names.indexOf('*')}/_alias`,
    });
    for (const [index, { aliases }] of Object.entries(indexes)) {
      const id = this.names.idOf(index);
      const isOld = Number.parseInt(id.slice(0, -4), 36) < Date.now() - abandonedAfter;
      if (isOld && Object.keys(aliases).join() === this.names.writeAliasOf(id)) await this.#drop(id);
    }
  }

  async #drop(id: string): Promise<void> {
    try {
      await this.#cluster.call(writeAttempts, { method: 'DELETE', path: `/${this.names.indexOf(id)}` });
    } catch (error) {
      if (!isCopyGone(error)) throw error;
    }
  }
}
