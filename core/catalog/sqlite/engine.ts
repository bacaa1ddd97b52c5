import { Diagnostic } from '../../base/diagnostic.js';
import type { Config } from '../../config/config.js';
import { databaseKey } from '../../config/names.js';
import { Analyser } from '../../marc/index/analyser.js';
import { type Contents, type Definition, indexMapOf } from '../../marc/index/definition.js';
import type { TokenPattern } from '../../query/compile/context.js';
import { isNear } from '../../query/matching.js';
import type { Plan } from '../../query/plan.js';
import type {
  CatalogRecord,
  Change,
  DatabaseHistory,
  DatabaseInfo,
  ExportedRecord,
  FacetsRequest,
  FacetTerm,
  FirstPage,
  HitsRequest,
  ListedTerm,
  Notes,
  Outcome,
  Page,
  PageRequest,
  RecordIds,
  ReindexState,
  StoredEntry,
  TermsRequest,
} from '../catalog.js';
import {
  amendedDefinition,
  buildForCopy,
  definitionInForce,
  infoOf,
  unrecognisedAdvice,
} from '../definitions.js';
import { copyIsGone, type WrittenEntry } from '../writing.js';
import { SqliteConnection } from './connection.js';
import {
  type Copy,
  copyById,
  dropDatabase,
  dropUnlessLive,
  generationOf,
  historyOf,
  liveCopies,
  liveCopy,
  makeLive,
  type OpenedCopy,
  openCopy,
  requireCopy,
  storedBuild,
  successorOf,
} from './copies.js';
import { Fetcher } from './fetch.js';
import { countUnseen, type ListOptions, listRecords, readEntries, withOaiIds } from './listing.js';
import { noteOwners, readNotes, setNote } from './notes.js';
import { readPage } from './paging.js';
import { Reindexer } from './reindex.js';
import { Counter, Searcher, TokenSearcher } from './search.js';
import { countFacets, expandPattern, readTerms } from './term-list.js';
import { Batch, tidyCopy } from './writer.js';

interface PendingBatch {
  readonly opened: OpenedCopy;
  readonly changes: readonly Change[];
  /** Analysed for this copy, which a reindex may yet swap out. */
  prepared?: { readonly copy: number; readonly batch: Batch };
}

/** The catalog's work on one connection, done at once. Each thread has its own. */
export class Engine {
  readonly #connection: SqliteConnection;
  readonly #config: Config;
  /** By the id of a copy, whose definition never changes. */
  readonly #definitions = new Map<number, Definition>();
  /** An analyser is large, and few searches need one. Copies that are built alike share theirs. */
  readonly #analysers = new WeakMap<Definition, Analyser>();
  readonly #counter: Counter;
  readonly #searcher: Searcher;
  readonly #tokenSearcher: TokenSearcher;
  readonly #fetcher: Fetcher;
  readonly #batches = new Map<number, PendingBatch>();
  readonly #reindexer: Reindexer;

  /** `isHalted` is polled during long queries. */
  constructor(path: string, config: Config, isHalted: () => boolean = () => false) {
    this.#connection = new SqliteConnection(path);
    this.#config = config;
    this.#counter = new Counter(this.#connection, (copy) => indexMapOf(this.definitionOf(copy.id)));
    this.#searcher = new Searcher(this.#connection, this.#counter);
    this.#tokenSearcher = new TokenSearcher(this.#connection);
    this.#fetcher = new Fetcher(this.#connection);
    this.#reindexer = new Reindexer(this.#connection, (id) => this.#analyserOf(id));
    const goOn = (): number => {
      if (isHalted()) throw new Diagnostic('cancelled');
      return 1;
    };
    this.#connection.sqlite.function('go_on', goOn);
    this.#connection.sqlite.function('is_near', (copy: number, id: string, stored: string, plan: string) =>
      Number(
        goOn() &&
          isNear(this.#analyserOf(copy).analyse(id, stored).tokens.toString().split(' '), JSON.parse(plan)),
      ),
    );
  }

  databases(): DatabaseInfo[] {
    return liveCopies(this.#connection).map((copy) =>
      infoOf(storedBuild(this.#connection, copy), this.#config, copy.records),
    );
  }

  liveCopies(): Copy[] {
    return liveCopies(this.#connection);
  }

  definitionOf(id: number): Definition {
    let definition = this.#definitions.get(id);
    if (!definition) {
      const copy = requireCopy(this.#connection, id);
      definition = definitionInForce(storedBuild(this.#connection, copy), this.#config);
      if (!definition) throw new Diagnostic('databaseUnavailable', unrecognisedAdvice(copy.name));
      // A server may see a database replaced every night for years.
      const existing = new Set(this.#connection.column<number>('SELECT id FROM copies').all());
      for (const known of this.#definitions.keys()) if (!existing.has(known)) this.#definitions.delete(known);
      this.#definitions.set(id, definition);
    }
    return definition;
  }

  /** The copies whose stored definitions say less than the configuration does. */
  amendments(): { id: number; definition: string }[] {
    return liveCopies(this.#connection).flatMap((copy) => {
      const definition = amendedDefinition(storedBuild(this.#connection, copy), this.#config);
      return definition ? { id: copy.id, definition } : [];
    });
  }

  storeProtections(): void {
    for (const { id, definition } of this.amendments())
      this.#connection.statement('UPDATE copies SET definition = ? WHERE id = ?').run(definition, id);
  }

  search(request: HitsRequest): FirstPage {
    return this.searchWithin(request, Number.POSITIVE_INFINITY) as FirstPage;
  }

  /** Undefined, quickly, if the search would visit more than about `maxWork` postings. */
  searchWithin(request: HitsRequest, maxWork: number): FirstPage | undefined {
    return (
      this.#tokenSearcher.search(request) ??
      this.#reading(request.databases, (copies) => this.#searcher.search(copies, request, maxWork))
    );
  }

  page(request: PageRequest): Page {
    return this.#reading(request.databases, (copies) =>
      readPage(this.#connection, copies, request, request.after),
    );
  }

  count(databases: readonly string[], plans: readonly Plan[]): number[] {
    return this.#reading(databases, (copies) => plans.map((plan) => this.#counter.count(copies, plan)));
  }

  /** Undefined if one of them would take a search. */
  countAtOnce(databases: readonly string[], plans: readonly Plan[]): number[] | undefined {
    const counts = this.#reading(databases, (copies) =>
      plans.map((plan) => this.#counter.countAtOnce(copies, plan)),
    );
    return counts.every((count) => count !== undefined) ? counts : undefined;
  }

  terms(request: TermsRequest): ListedTerm[] {
    return this.#reading(request.databases, (copies) => readTerms(this.#connection, copies, request));
  }

  /** Undefined if it would take a walk through the word index. */
  termsAtOnce(request: TermsRequest): ListedTerm[] | undefined {
    return this.#reading(request.databases, (copies) =>
      copies.some(({ isFilling }) => isFilling) ? undefined : readTerms(this.#connection, copies, request),
    );
  }

  expand(databases: readonly string[], pattern: TokenPattern, limit: number): string[] {
    return this.#reading(databases, (copies) => expandPattern(this.#connection, copies, pattern, limit));
  }

  facets(request: FacetsRequest): FacetTerm[][] {
    return this.#reading(request.databases, (copies) => countFacets(this.#connection, copies, request));
  }

  fetch(refs: readonly string[], withIds = false): (CatalogRecord | undefined)[] {
    return this.#fetcher.fetch(refs, withIds);
  }

  lookUp(database: string, id: string): CatalogRecord | undefined {
    return this.#fetcher.lookUp(database, id);
  }

  /** The connection is good for nothing else until the walk ends. */
  records(database: string, options: ListOptions): Generator<ExportedRecord> {
    return listRecords(this.#connection, database, options);
  }

  countUnseen(database: string, seenBy: string): number {
    return countUnseen(this.#connection, database, seenBy);
  }

  entries(opened: OpenedCopy, ids: readonly string[]): WrittenEntry[] {
    return this.#connection.reading(() => {
      const copy = successorOf(this.#connection, opened);
      const select = this.#connection.column<string>(`SELECT stored FROM records_${copy} WHERE id = ?`);
      return ids.map((id) => ({ stored: select.get(id) }));
    });
  }

  liveEntries(database: string, ids: readonly string[]): (StoredEntry | undefined)[] {
    return readEntries(this.#connection, database, ids);
  }

  withOaiIds(generation: number, oaiIds: readonly string[]): RecordIds[] {
    return withOaiIds(this.#connection, generation, oaiIds);
  }

  history(database: string): DatabaseHistory | undefined {
    return historyOf(this.#connection, database);
  }

  notes(database: string): Notes {
    return readNotes(this.#connection, database);
  }

  noteOwners(): string[] {
    return noteOwners(this.#connection);
  }

  setNote(database: string, name: string, value?: string, expected?: string): boolean {
    return setNote(this.#connection, database, name, value, expected);
  }

  openCopy(database: string, replace: boolean, contents?: Contents): OpenedCopy {
    const connection = this.#connection;
    return connection.writing(() => {
      const live = liveCopy(connection, database);
      const build = buildForCopy(database, this.#config, live && storedBuild(connection, live), contents);
      return this.reopenCopy(database, openCopy(connection, build, replace));
    });
  }

  reopenCopy(database: string, id: number): OpenedCopy {
    const { key, isFilling } = requireCopy(this.#connection, id);
    if (key !== databaseKey(database)) throw copyIsGone();
    this.#analyserOf(id);
    return { id, generation: generationOf(this.#connection, id), wasFilling: isFilling };
  }

  prepareBatch(batch: number, opened: OpenedCopy, changes: readonly Change[]): void {
    const pending: PendingBatch = { opened, changes };
    const copy = successorOf(this.#connection, opened);
    try {
      pending.prepared = { copy, batch: this.#batchOf(copy, changes) };
    } catch (error) {
      if (copyById(this.#connection, copy)) throw error;
    }
    this.#batches.set(batch, pending);
  }

  applyBatch(batch: number): Outcome[] {
    const pending = this.#batches.get(batch);
    if (!pending) throw new Error(`batch ${batch} was not prepared`);
    this.#batches.delete(batch);
    const { opened, changes, prepared } = pending;
    return this.#connection.writing(() => {
      const copy = successorOf(this.#connection, opened);
      return (prepared?.copy === copy ? prepared.batch : this.#batchOf(copy, changes)).apply();
    });
  }

  discardBatch(batch: number): void {
    this.#batches.delete(batch);
  }

  tidy(opened: OpenedCopy, changed: number): void {
    const connection = this.#connection;
    connection.writing(() => tidyCopy(connection, successorOf(connection, opened), changed));
  }

  startReindex(database: string, contents?: Contents): ReindexState {
    return this.#reindexer.start(database, this.#config, contents);
  }

  stepReindex(state: ReindexState): ReindexState {
    return this.#reindexer.step(state);
  }

  makeLive(copy: number): void {
    makeLive(this.#connection, copy);
  }

  dropUnlessLive(copy: number): void {
    dropUnlessLive(this.#connection, copy);
  }

  drop(database: string): void {
    dropDatabase(this.#connection, database);
  }

  close(): void {
    this.#connection.sqlite.close();
  }

  #batchOf(copy: number, changes: readonly Change[]): Batch {
    return new Batch(this.#connection, this.#analyserOf(copy), copy, changes);
  }

  #analyserOf(id: number): Analyser {
    const definition = this.definitionOf(id);
    let analyser = this.#analysers.get(definition);
    if (!analyser) {
      analyser = new Analyser(definition);
      this.#analysers.set(definition, analyser);
    }
    return analyser;
  }

  #reading<T>(databases: readonly string[], work: (copies: Copy[]) => T): T {
    return this.#connection.reading(() => {
      const copies = databases.map((database) => this.#searchable(database));
      if (copies.length === 1) this.#tokenSearcher.remember(copies[0] as Copy);
      return work(copies);
    });
  }

  #searchable(database: string): Copy {
    const copy = liveCopy(this.#connection, database);
    if (!copy) throw new Diagnostic('unknownDatabase', database);
    this.definitionOf(copy.id);
    return copy;
  }
}
