import type { Config } from '../../config/config.js';
import { Diagnostic } from '../../diagnostic.js';
import { Analyser } from '../../marc/index/analyser.js';
import type { TokenPattern } from '../../query/compile/context.js';
import type { Plan } from '../../query/plan.js';
import {
  type CatalogRecord,
  type Change,
  type CountedTerm,
  type DatabaseInfo,
  type FacetsRequest,
  type Hits,
  type IdentifiedRecord,
  type Outcome,
  type Page,
  type PageRequest,
  reindexAdvice,
  type SearchRequest,
  type Term,
  type TermsRequest,
} from '../catalog.js';
import { Connection } from './connection.js';
import { type Copy, dropCopy, liveCopies, liveCopy, makeLive, openCopy, requireCopy } from './copies.js';
import { Counter } from './counting.js';
import { Fetcher } from './fetch.js';
import { isNear } from './near.js';
import { readPage } from './paging.js';
import { Searcher } from './search.js';
import { foldTermRuns } from './term-counts.js';
import { countFacets, expandPattern, readTerms } from './term-list.js';
import { TokenSearcher } from './token-search.js';
import { Batch } from './writer.js';

/** The catalog's work on one connection, done at once. Each thread has its own. */
export class Engine {
  readonly #connection: Connection;
  readonly #analyser: Analyser;
  readonly #counter: Counter;
  readonly #searcher: Searcher;
  readonly #tokenSearcher: TokenSearcher;
  readonly #fetcher: Fetcher;
  readonly #batches = new Map<number, Batch>();

  /** `isHalted` is polled during long queries. */
  constructor(path: string, config: Config, isHalted: () => boolean = () => false) {
    this.#connection = new Connection(path);
    this.#analyser = new Analyser(config);
    this.#counter = new Counter(this.#connection, this.#analyser.indexMap);
    this.#searcher = new Searcher(this.#connection, this.#counter);
    this.#tokenSearcher = new TokenSearcher(this.#connection);
    this.#fetcher = new Fetcher(this.#connection);
    const goOn = (): number => {
      if (isHalted()) throw new Diagnostic('cancelled');
      return 1;
    };
    this.#connection.sqlite.function('go_on', goOn);
    this.#connection.sqlite.function('is_near', (id: string, stored: string, plan: string) =>
      Number(
        goOn() && isNear(this.#analyser.analyse(id, stored).tokens.toString().split(' '), JSON.parse(plan)),
      ),
    );
  }

  databases(): DatabaseInfo[] {
    return liveCopies(this.#connection).map(({ name, records, fingerprint }) => ({
      name,
      records,
      needsReindex: fingerprint !== this.#analyser.fingerprint,
    }));
  }

  search(request: SearchRequest): Hits {
    return this.searchWithin(request, Number.POSITIVE_INFINITY) as Hits;
  }

  /** Undefined, quickly, if the search would visit more than about `maxWork` postings. */
  searchWithin(request: SearchRequest, maxWork: number): Hits | undefined {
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

  terms(request: TermsRequest): Term[] {
    return this.#reading(request.databases, (copies) => readTerms(this.#connection, copies, request));
  }

  expand(databases: readonly string[], pattern: TokenPattern, limit: number): string[] {
    return this.#reading(databases, (copies) => expandPattern(this.#connection, copies, pattern, limit));
  }

  facets(request: FacetsRequest): CountedTerm[][] {
    return this.#reading(request.databases, (copies) => countFacets(this.#connection, copies, request));
  }

  fetch(refs: readonly string[]): (CatalogRecord | undefined)[] {
    return this.#fetcher.fetch(refs);
  }

  /** Walks one moment of the database, so the connection is good for nothing else until the walk ends. */
  *records(database: string): Generator<IdentifiedRecord> {
    const copy = liveCopy(this.#connection, database);
    if (!copy) throw new Diagnostic('unknownDatabase', database);
    yield* this.#connection
      .statement<IdentifiedRecord>(`SELECT id, stored FROM records_${copy.id} ORDER BY seq`)
      .iterate();
  }

  openCopy(database: string, replace: boolean): number {
    return openCopy(this.#connection, database, this.#analyser.fingerprint, replace);
  }

  prepareBatch(batch: number, copy: number, changes: readonly Change[]): void {
    this.#batches.set(batch, new Batch(this.#connection, this.#analyser, copy, changes));
  }

  applyBatch(batch: number): Outcome[] {
    const prepared = this.#batches.get(batch);
    if (!prepared) throw new Error(`batch ${batch} was not prepared`);
    this.#batches.delete(batch);
    return prepared.apply();
  }

  discardBatch(batch: number): void {
    this.#batches.delete(batch);
  }

  /** Tidies up after writing, which makes searches faster. Merging the word index pays only after much of it has changed. */
  tidy(id: number, changed: number): void {
    const connection = this.#connection;
    connection.writing(() => {
      const copy = requireCopy(connection, id);
      foldTermRuns(connection, copy);
      if (changed > copy.records / 4) {
        connection.sqlite.exec(`INSERT INTO words_${id} (words_${id}) VALUES ('optimize')`);
      }
    });
  }

  makeLive(copy: number): void {
    makeLive(this.#connection, copy);
  }

  dropCopy(copy: number): void {
    dropCopy(this.#connection, copy);
  }

  close(): void {
    this.#connection.sqlite.close();
  }

  #reading<T>(databases: readonly string[], work: (copies: Copy[]) => T): T {
    return this.#connection.reading(() => work(databases.map((database) => this.#searchable(database))));
  }

  #searchable(database: string): Copy {
    const copy = liveCopy(this.#connection, database);
    if (!copy) throw new Diagnostic('unknownDatabase', database);
    if (copy.fingerprint !== this.#analyser.fingerprint)
      throw new Diagnostic('databaseUnavailable', reindexAdvice(copy.name));
    this.#tokenSearcher.remember(copy);
    return copy;
  }
}
