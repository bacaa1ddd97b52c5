import { mkdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Diagnostic } from '../../base/diagnostic.js';
import { messageOf, UserError } from '../../base/errors.js';
import type { Config } from '../../config/config.js';
import { checkDatabaseName, databaseKey } from '../../config/names.js';
import type { Contents, Definition } from '../../marc/index/definition.js';
import type { TokenPattern } from '../../query/compile/context.js';
import type { Plan } from '../../query/plan.js';
import type {
  Catalog,
  CatalogRecord,
  CatalogWriter,
  DatabaseHistory,
  DatabaseInfo,
  ExportedRecord,
  FacetsRequest,
  FacetTerm,
  FirstPage,
  HitsRequest,
  ListedTerm,
  Notes,
  Page,
  PageRequest,
  RecordIds,
  ReindexOptions,
  ReindexState,
  StoredEntry,
  TermsRequest,
  WriterOptions,
} from '../catalog.js';
import { HoldingsWriter } from '../holdings-writer.js';
import { OaiWriter, runsOwner, withRuns } from '../writing.js';
import { AttachedFiles } from './attachments.js';
import { Engine } from './engine.js';
import { EngineThread, QueryPool, ThreadedWriter } from './thread.js';

const exportBatchSize = 1000;
/** In postings: a few milliseconds. A search that takes more runs on a thread. */
const workThatDelaysOthers = 100_000;

/** A thread takes memory for each database that it has read, so reads of more than this keep to two threads of their own. */
const manyDatabases = 100;

/** All analyse, and they write in turn. Writing is a third of the work, so more than four would only wait. */
const writerThreads = Math.max(2, Math.min(availableParallelism(), 4));

/** V8 lets garbage pile up in proportion to the limit, which by default follows the machine's memory. */
const writerHeap = { maxYoungGenerationSizeMb: 24, maxOldGenerationSizeMb: 512 };

/** A small young generation is collected often, which frees the statements that were not cached. */
const readerHeap = { maxYoungGenerationSizeMb: 6 };

export function catalogPath(directory: string): string {
  return join(directory, 'catalog.sqlite');
}

/** The embedded catalog: one SQLite file in a directory, which any number of processes may share. */
export class SqliteCatalog implements Catalog {
  readonly attachments: AttachedFiles;
  readonly #path: string;
  readonly #config: Config;
  readonly #engine: Engine;
  readonly #readers: EngineThread[];
  readonly #writers: [EngineThread, EngineThread, ...EngineThread[]];
  readonly #pools: Record<'few' | 'many', QueryPool>;
  /** The id of each database's live copy, as last seen. */
  #live = new Map<string, number>();

  /** With `storesLater`, the caller calls `storeProtections`, which waits for other writers without blocking. */
  constructor(directory: string, config: Config, { storesLater = false } = {}) {
    try {
      mkdirSync(directory, { recursive: true });
    } catch (error) {
      throw new UserError(`${directory} cannot be used as the data directory: ${messageOf(error)}`);
    }
    this.attachments = new AttachedFiles(catalogPath(directory));
    this.#path = catalogPath(directory);
    this.#config = config;
    this.#engine = new Engine(this.#path, config);
    if (!storesLater) this.#engine.storeProtections();
    const thread = (): EngineThread => new EngineThread(this.#path, config, readerHeap);
    const writer = (): EngineThread => new EngineThread(this.#path, config, writerHeap);
    const [few, many] = [Array.from({ length: availableParallelism() + 2 }, thread), [thread(), thread()]];
    const { querySeconds } = config.limits;
    this.#readers = [...few, ...many];
    this.#writers = [writer(), writer(), ...Array.from({ length: writerThreads - 2 }, writer)];
    this.#pools = { few: new QueryPool(few, querySeconds), many: new QueryPool(many, querySeconds) };
  }

  async databases(): Promise<DatabaseInfo[]> {
    return this.#engine.databases();
  }

  async has(database: string): Promise<boolean> {
    if (!this.#live.has(databaseKey(database))) await this.refresh();
    return this.#live.has(databaseKey(database));
  }

  async definitionOf(database: string): Promise<Definition> {
    for (let isFresh = false; ; isFresh = true) {
      const id = this.#live.get(databaseKey(database));
      try {
        if (id === undefined) throw new Diagnostic('unknownDatabase', database);
        return this.#engine.definitionOf(id);
      } catch (error) {
        if (isFresh) throw error;
        await this.refresh();
      }
    }
  }

  async refresh(): Promise<void> {
    const copies = this.#engine.liveCopies();
    if (copies.length !== this.#live.size || copies.some(({ key, id }) => this.#live.get(key) !== id))
      this.#live = new Map(copies.map(({ key, id }) => [key, id]));
  }

  get known(): ReadonlyMap<string, unknown> {
    return this.#live;
  }

  async search(request: HitsRequest, signal?: AbortSignal): Promise<FirstPage> {
    const hits =
      this.#engine.searchWithin(request, workThatDelaysOthers) ??
      (await this.#poolFor(request.databases).run((thread) => thread.call('search', request), signal));
    // The snapshot names the copies that were read, which spares a search the look-up that other reads make.
    for (const [key, mark] of Object.entries(hits.snapshot))
      if (Number.parseInt(mark, 10) !== this.#live.get(key)) await this.refresh();
    return hits;
  }

  async page(request: PageRequest, signal?: AbortSignal): Promise<Page> {
    return this.#poolFor(request.databases).run((thread) => thread.call('page', request), signal);
  }

  async fetch(
    refs: readonly string[],
    _signal?: AbortSignal,
    withIds = false,
  ): Promise<(CatalogRecord | undefined)[]> {
    return this.#engine.fetch(refs, withIds);
  }

  async lookUp(database: string, id: string): Promise<CatalogRecord | undefined> {
    return this.#engine.lookUp(database, id);
  }

  async count(databases: readonly string[], plans: readonly Plan[], signal?: AbortSignal): Promise<number[]> {
    const counts = this.#engine.countAtOnce(databases, plans);
    return this.#thenRefresh(
      counts ?? this.#poolFor(databases).run((thread) => thread.call('count', databases, plans), signal),
    );
  }

  async terms(request: TermsRequest, signal?: AbortSignal): Promise<ListedTerm[]> {
    return this.#thenRefresh(
      this.#engine.termsAtOnce(request) ??
        this.#poolFor(request.databases).run((thread) => thread.call('terms', request), signal),
    );
  }

  async expand(
    databases: readonly string[],
    pattern: TokenPattern,
    limit: number,
    signal?: AbortSignal,
  ): Promise<string[]> {
    return this.#thenRefresh(
      this.#poolFor(databases).run((thread) => thread.call('expand', databases, pattern, limit), signal),
    );
  }

  async facets(request: FacetsRequest, signal?: AbortSignal): Promise<FacetTerm[][]> {
    return this.#thenRefresh(
      this.#poolFor(request.databases).run((thread) => thread.call('facets', request), signal),
    );
  }

  async openWriter(
    database: string,
    { replace = false, copy, contents, watch }: WriterOptions = {},
  ): Promise<CatalogWriter> {
    checkDatabaseName(database);
    const opened = await (copy === undefined
      ? this.#writers[0].call('openCopy', database, replace, contents)
      : this.#writers[0].call('reopenCopy', database, Number(copy)));
    // Only a run, such as a load or a harvest, is watched. An Update is not.
    const writer = new ThreadedWriter(this.#writers, opened, replace, watch !== undefined);
    return new OaiWriter(new HoldingsWriter(writer), watch);
  }

  records(database: string, after?: string): AsyncIterable<ExportedRecord[]> {
    return this.#list(database, { after });
  }

  ids(database: string, after?: string): AsyncIterable<ExportedRecord[]> {
    return this.#list(database, { after, withoutText: true });
  }

  async entries(database: string, ids: readonly string[]): Promise<(StoredEntry | undefined)[]> {
    return this.#engine.liveEntries(database, ids);
  }

  async *unseen(database: string, seenBy: string): AsyncIterable<RecordIds[]> {
    for await (const batch of this.#list(database, { unseenBy: seenBy, withoutText: true }))
      yield batch.map(({ id, oaiId }) => ({ id, oaiId }));
  }

  countUnseen(database: string, seenBy: string): Promise<number> {
    return this.#writers[0].call('countUnseen', database, seenBy);
  }

  async storeProtections(): Promise<void> {
    if (this.#engine.amendments().length > 0) await this.#writers[0].call('storeProtections');
  }

  async drop(database: string): Promise<void> {
    await this.attachments.remove(database);
    return this.#thenRefresh(this.#writers[0].call('drop', checkDatabaseName(database)));
  }

  startReindex(database: string, contents?: Contents): Promise<ReindexState> {
    return this.#writers[1].call('startReindex', database, contents);
  }

  async continueReindex(from: ReindexState, options: ReindexOptions = {}): Promise<ReindexState> {
    let state = from;
    do {
      state = await this.#writers[1].call('stepReindex', state);
      options.onProgress?.(state.records);
    } while (!state.isDone && !options.shouldStop?.());
    return this.#thenRefresh(state);
  }

  cancelReindex({ copy }: ReindexState): Promise<void> {
    return this.#writers[1].call('dropUnlessLive', Number(copy));
  }

  async history(database: string): Promise<DatabaseHistory | undefined> {
    return this.#engine.history(database);
  }

  async notes(database: string): Promise<Notes> {
    return this.#engine.notes(database);
  }

  async runsNote(database: string): Promise<string | undefined> {
    return this.#engine.notes(runsOwner(database)).runs;
  }

  async databasesWithRuns(): Promise<string[]> {
    return withRuns(this.#engine.noteOwners());
  }

  async setRunsNote(database: string, value?: string, expected?: string): Promise<boolean> {
    return this.#writers[0].call('setNote', runsOwner(database), 'runs', value, expected);
  }

  async setNote(database: string, name: string, value?: string, expected?: string): Promise<boolean> {
    return this.#writers[0].call('setNote', checkDatabaseName(database), name, value, expected);
  }

  async close(): Promise<void> {
    for (const thread of this.#readers) thread.halt();
    await Promise.allSettled([...this.#readers, ...this.#writers].map((thread) => thread.close()));
    this.#engine.close();
  }

  #poolFor(databases: readonly string[]): QueryPool {
    return this.#pools[databases.length > manyDatabases ? 'many' : 'few'];
  }

  async *#list(...request: Parameters<Engine['records']>): AsyncIterable<ExportedRecord[]> {
    const engine = new Engine(this.#path, this.#config);
    try {
      let batch: ExportedRecord[] = [];
      for (const record of engine.records(...request)) {
        if (batch.push(record) < exportBatchSize) continue;
        yield batch;
        batch = [];
      }
      if (batch.length > 0) yield batch;
    } finally {
      engine.close();
    }
  }

  async #thenRefresh<T>(read: T | Promise<T>): Promise<T> {
    const result = await read;
    await this.refresh();
    return result;
  }
}
