import { databaseKey } from '../../config/database-name.js';
import { Diagnostic } from '../../diagnostic.js';
import { compareText } from '../../query/words.js';
import { UserError } from '../../user-error.js';
import { type Cursor, type DatabaseInfo, type IdentifiedRecord, reindexAdvice } from '../catalog.js';
import { type Cluster, withDeadline } from './cluster.js';
import { type Copies, type Copy, checkFormat } from './copies.js';
import { diagnosticOf, isCopyGone } from './failure.js';
import { loadOrder } from './paging.js';
import { isIn } from './plan-query.js';
import { Searcher } from './searcher.js';

const exportBatchSize = 500;
const exportBatchSeconds = 120;
const lookUps = 3;

/** What a swap since the copies were last read would cause. */
function mayBeOutOfDate(error: unknown): boolean {
  const codes = ['unknownDatabase', 'databaseUnavailable', 'resultSetExpired'];
  return error instanceof Diagnostic && codes.includes(String(error.code));
}

/** Runs reads on the live copies, in limited time. It looks them up only when those that it knows will not do. */
export class Reader {
  readonly #cluster: Cluster;
  readonly #copies: Copies;
  readonly #seconds: number;

  constructor(cluster: Cluster, copies: Copies, seconds: number) {
    this.#cluster = cluster;
    this.#copies = copies;
    this.#seconds = seconds;
  }

  run<T>(
    databases: readonly string[],
    outer: AbortSignal | undefined,
    work: (searcher: Searcher) => Promise<T>,
  ): Promise<T> {
    return this.#attempting(outer, (signal) =>
      work(
        this.#searcher(
          databases.map((name) => this.#searchable(name)),
          signal,
        ),
      ),
    );
  }

  async has(database: string): Promise<boolean> {
    const key = databaseKey(database);
    return (
      this.#copies.known.has(key) ||
      this.#attempting(undefined, async (signal) => (await this.#copies.read(signal)).has(key))
    );
  }

  databases(): Promise<DatabaseInfo[]> {
    return this.#attempting(undefined, async (signal) => {
      const copies = [...(await this.#copies.read(signal)).values()].map(checkFormat);
      copies.sort((a, b) => compareText(a.key, b.key));
      const counts = await Promise.all(
        copies.map((copy) => this.#searcher([copy], signal).count([isIn(copy)])),
      );
      return copies.map((copy, at) => ({
        name: copy.name,
        records: counts[at]?.[0] ?? 0,
        needsReindex: this.#copies.needsReindex(copy),
      }));
    });
  }

  /** A record keeps its place when it is replaced, so each comes once however the database changes meanwhile. */
  async *records(database: string): AsyncGenerator<IdentifiedRecord[]> {
    try {
      await this.#copies.read();
      const copy = this.#live(database);
      await this.#copies.refresh(copy);
      const searcher = new Searcher(this.#cluster, this.#copies.names, [copy], exportBatchSeconds);
      const body = {
        query: isIn(copy),
        size: exportBatchSize,
        sort: loadOrder,
        _source: ['id', 'stored'],
        track_total_hits: false,
      };
      for (let after: Cursor | undefined; ; ) {
        const { hits } = await searcher.search<IdentifiedRecord>({ ...body, search_after: after });
        after = hits.at(-1)?.sort;
        if (!after) return;
        yield hits.map((hit) => hit._source);
      }
    } catch (error) {
      throw isCopyGone(error)
        ? new UserError(`a load replaced ${database} while it was being read; try again`)
        : diagnosticOf(error);
    }
  }

  #attempting<T>(outer: AbortSignal | undefined, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return withDeadline(this.#seconds, outer, async (signal) => {
      for (let attempt = 0; ; attempt++) {
        try {
          if (attempt > 0) await this.#copies.read(signal);
          return await work(signal);
        } catch (error) {
          const again = isCopyGone(error) ? attempt < lookUps : attempt === 0 && mayBeOutOfDate(error);
          if (!again) throw diagnosticOf(error);
        }
      }
    });
  }

  #searcher(copies: readonly Copy[], signal: AbortSignal): Searcher {
    return new Searcher(this.#cluster, this.#copies.names, copies, this.#seconds, signal);
  }

  #live(database: string): Copy {
    const copy = this.#copies.known.get(databaseKey(database));
    if (!copy) throw new Diagnostic('unknownDatabase', database);
    return checkFormat(copy);
  }

  #searchable(database: string): Copy {
    const copy = this.#live(database);
    if (this.#copies.needsReindex(copy))
      throw new Diagnostic('databaseUnavailable', reindexAdvice(copy.name));
    return copy;
  }
}
