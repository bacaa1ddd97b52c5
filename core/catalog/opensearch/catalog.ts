import type { Config } from '../../config/config.js';
import { checkDatabaseName } from '../../config/database-name.js';
import { Analyser } from '../../marc/index/analyser.js';
import type { TokenPattern } from '../../query/compile/context.js';
import type { Plan } from '../../query/plan.js';
import type * as api from '../catalog.js';
import { Cluster, type ClusterOptions } from './cluster.js';
import { Copies } from './copies.js';
import { countFacets } from './facets.js';
import { diagnosticOf } from './failure.js';
import { fetchRecords, firstPage, laterPage } from './paging.js';
import { toCountQuery } from './plan-query.js';
import { Reader } from './reader.js';
import { expandPattern, readTerms } from './term-list.js';
import { OpenSearchWriter } from './writer.js';

export interface OpenSearchOptions extends ClusterOptions {
  /** Starts the name of every index and alias, so that catalogs can share a cluster. By default, `zedgate`. */
  readonly prefix?: string;
}

/** The catalog on an OpenSearch cluster, which any number of processes may share. */
export class OpenSearchCatalog implements api.Catalog {
  readonly #cluster: Cluster;
  readonly #analyser: Analyser;
  readonly #copies: Copies;
  readonly #reader: Reader;

  constructor(options: OpenSearchOptions, config: Config) {
    this.#cluster = new Cluster(options);
    this.#analyser = new Analyser(config);
    this.#copies = new Copies(this.#cluster, options.prefix ?? 'zedgate', this.#analyser.fingerprint);
    this.#reader = new Reader(this.#cluster, this.#copies, config.limits.querySeconds);
  }

  databases(): Promise<api.DatabaseInfo[]> {
    return this.#reader.databases();
  }

  has(database: string): Promise<boolean> {
    return this.#reader.has(database);
  }

  search(request: api.SearchRequest, signal?: AbortSignal): Promise<api.Hits> {
    return this.#reader.run(request.databases, signal, (searcher) => firstPage(searcher, request));
  }

  page(request: api.PageRequest, signal?: AbortSignal): Promise<api.Page> {
    return this.#reader.run(request.databases, signal, (searcher) => laterPage(searcher, request));
  }

  fetch(refs: readonly string[], signal?: AbortSignal): Promise<(api.CatalogRecord | undefined)[]> {
    return this.#reader.run([], signal, (searcher) => fetchRecords(searcher, refs));
  }

  count(databases: readonly string[], plans: readonly Plan[], signal?: AbortSignal): Promise<number[]> {
    return this.#reader.run(databases, signal, (searcher) =>
      searcher.count(plans.map((plan) => toCountQuery(plan, searcher.copies, this.#analyser.indexMap))),
    );
  }

  terms(request: api.TermsRequest, signal?: AbortSignal): Promise<api.Term[]> {
    return this.#reader.run(request.databases, signal, (searcher) => readTerms(searcher, request));
  }

  expand(
    databases: readonly string[],
    pattern: TokenPattern,
    limit: number,
    signal?: AbortSignal,
  ): Promise<string[]> {
    return this.#reader.run(databases, signal, (searcher) => expandPattern(searcher, pattern, limit));
  }

  facets(request: api.FacetsRequest, signal?: AbortSignal): Promise<api.CountedTerm[][]> {
    return this.#reader.run(request.databases, signal, (searcher) => countFacets(searcher, request));
  }

  async openWriter(
    database: string,
    { replace = false }: api.WriterOptions = {},
  ): Promise<api.CatalogWriter> {
    checkDatabaseName(database);
    try {
      const copy = await (replace ? this.#copies.openNew(database) : this.#copies.openLive(database));
      return new OpenSearchWriter(this.#cluster, this.#copies, this.#analyser, copy, replace);
    } catch (error) {
      throw diagnosticOf(error);
    }
  }

  records(database: string): AsyncIterable<api.IdentifiedRecord[]> {
    return this.#reader.records(database);
  }

  close(): Promise<void> {
    return this.#cluster.close();
  }
}
