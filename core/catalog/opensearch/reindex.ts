import { Diagnostic } from '../../base/diagnostic.js';
import { UserError } from '../../base/errors.js';
import { databaseKey } from '../../config/names.js';
import { hasRecord } from '../../marc/entry.js';
import { Analyser } from '../../marc/index/analyser.js';
import type { Contents } from '../../marc/index/definition.js';
import type { ReindexOptions, ReindexState } from '../catalog.js';
import { reindexOvertaken } from '../writing.js';
import { contentOf } from './batch.js';
import { Bulk, type BulkItem, writeBulk } from './bulk.js';
import { type Cluster, writeAttempts } from './cluster.js';
import type { Copies } from './copies.js';
import type { IndexCopy, RecordDocument, RecordState } from './documents.js';
import { Failure, isCopyGone } from './failure.js';
import type { Pauses } from './pauses.js';
import { recordsIn } from './plan-query.js';
import { type IndexHit, IndexSearcher } from './searcher.js';
import { shardOf } from './shards.js';
import { RecentTerms, termItemOf } from './writer.js';

type OldDocument = RecordState & Partial<RecordDocument>;

const pageSize = 1000;
const pageSeconds = 120;
/** Writers are paused once a pass finds no more than this many changes. */
const fewChanges = 2000;
const maxLostPauses = 10;
/** What the new definition makes anew, and a `_seq_no` that means nothing in another index. */
const leftBehind = ['tokens', 'facets', 'unlisted', 'sort', 'since'];

/**
 * Copies records and remembered deletions, shard by shard, in the order of their `_seq_no`. That number is a
 * document's version in the new index, so a step that runs late or twice overwrites nothing newer.
 */
class Copier {
  /** For each shard of the old copy, the `_seq_no` up to which it has been copied. */
  readonly cursor: number[];
  records: number;
  readonly #cluster: Cluster;
  readonly #copies: Copies;
  readonly #oldCopy: IndexCopy;
  readonly #newCopy: IndexCopy;
  readonly #analyser: Analyser;
  readonly #terms = new RecentTerms();

  constructor(cluster: Cluster, copies: Copies, oldCopy: IndexCopy, newCopy: IndexCopy, state: ReindexState) {
    this.cursor = [...(state.cursor ?? Array(oldCopy.shards ?? 1).fill(-1))];
    this.records = state.records;
    this.#cluster = cluster;
    this.#copies = copies;
    this.#oldCopy = oldCopy;
    this.#newCopy = newCopy;
    this.#analyser = new Analyser(copies.definitionOf(newCopy));
  }

  /** Copies what has been written until now, and gives the number of changes. Undefined if it was stopped. */
  async pass({ shouldStop, onProgress }: ReindexOptions): Promise<number | undefined> {
    const checkpoints = await this.#checkpoints();
    await this.#copies.refresh(this.#oldCopy);
    let changes = 0;
    for (const [shard, checkpoint] of checkpoints.entries()) {
      for await (const hits of this.#copy(shard, checkpoint)) {
        changes += hits.length;
        this.cursor[shard] = Number(hits.at(-1)?.sort[0]);
        this.records += hits.filter(({ _source }) => hasRecord(_source.stored)).length;
        onProgress?.(this.records);
        if (changes >= pageSize && shouldStop?.()) return undefined;
      }
    }
    return changes;
  }

  /** While writers are paused. The cursor stays: if they go on after all, a change may yet arrive below the last one seen. */
  async lastPass(): Promise<void> {
    await this.#copies.refresh(this.#oldCopy);
    for (const shard of this.cursor.keys()) for await (const _ of this.#copy(shard));
    await this.#copies.refresh(this.#newCopy);
  }

  /** For each shard, the `_seq_no` up to which every replica has every change. Above it, there may be gaps. */
  async #checkpoints(): Promise<number[]> {
    type Shards = Record<string, { seq_no: { global_checkpoint: number } }[] | undefined>;
    const index = this.#copies.names.indexOf(this.#oldCopy.id);
    return this.#cluster.retrying(writeAttempts, async () => {
      const { indices } = await this.#cluster.send<{ indices?: Record<string, { shards: Shards }> }>({
        method: 'GET',
        path: `/${index}/_stats/docs`,
        query: { level: 'shards', filter_path: 'indices.*.shards.*.seq_no.global_checkpoint' },
      });
      return this.cursor.map((_, shard) => {
        const replicas = indices?.[index]?.shards[shard];
        if (!replicas) throw new Failure(503, { reason: 'a shard gave no answer' });
        return Math.max(...replicas.map(({ seq_no }) => seq_no.global_checkpoint));
      });
    });
  }

  /** Gives each page once it is written. The next is read and analysed meanwhile. */
  async *#copy(shard: number, upTo?: number): AsyncGenerator<IndexHit<OldDocument>[]> {
    const read = async (after?: unknown): Promise<[IndexHit<OldDocument>[], BulkItem[]]> => {
      const hits = await this.#read(shard, Number(after), upTo);
      return [hits, hits.flatMap((hit) => this.#itemsOf(hit))];
    };
    for (let [hits, items] = await read(this.cursor[shard]); hits.length > 0; ) {
      const [next] = await Promise.all([read(hits.at(-1)?.sort[0]), this.#write(items)]);
      yield hits;
      [hits, items] = next;
    }
  }

  async #read(shard: number, gt: number, lte?: number): Promise<IndexHit<OldDocument>[]> {
    const searcher = new IndexSearcher(this.#cluster, this.#copies.names, [this.#oldCopy], pageSeconds);
    const body = {
      query: { bool: { filter: [{ range: { _seq_no: { gt, lte } } }, { exists: { field: 'place' } }] } },
      size: pageSize,
      sort: ['_seq_no'],
      _source: { excludes: leftBehind },
      track_total_hits: false,
    };
    const read = () => searcher.search<OldDocument>(body, `_shards:${shard}`);
    return (await this.#cluster.retrying(writeAttempts, read)).hits;
  }

  #itemsOf({ _id, _source, sort }: IndexHit<OldDocument>): BulkItem[] {
    const { id, stored, stamp, writtenAt = stamp } = _source;
    const kept = { ..._source, writtenAt, shard: shardOf(this.#newCopy, _id) };
    const item = { id: _id, version: Number(sort[0]), document: kept };
    if (id === undefined || stored === undefined) return [item];
    const analysis = this.#analyser.analyse(id, stored);
    return [
      ...this.#terms.add(analysis).map((document) => termItemOf(this.#newCopy, document)),
      { ...item, document: { ...kept, ...contentOf(this.#newCopy, id, stored, analysis) } },
    ];
  }

  async #write(items: readonly BulkItem[]): Promise<void> {
    const results = await writeBulk(
      this.#cluster,
      this.#copies.names.writeAliasOf(this.#newCopy.id),
      new Bulk(items),
    );
    for (const [at, result] of results.entries()) {
      const { id } = (items[at] as BulkItem).document as Partial<RecordDocument>;
      if (typeof result === 'object' && id !== undefined)
        throw new UserError(
          `${this.#newCopy.name} was left as it is: record ${id} could not be indexed (${result.rejected})`,
        );
    }
  }
}

/** Fills a new copy from the live one while that is being written, and swaps it in. */
export class Reindexer {
  readonly #cluster: Cluster;
  readonly #copies: Copies;
  readonly #pauses: Pauses;

  constructor(cluster: Cluster, copies: Copies, pauses: Pauses) {
    this.#cluster = cluster;
    this.#copies = copies;
    this.#pauses = pauses;
  }

  async start(database: string, contents?: Contents): Promise<ReindexState> {
    const key = databaseKey(database);
    await this.#pauses.end(key);
    const copy = await this.#copies.openForReindex(key, contents);
    if (!copy) throw new Diagnostic('unknownDatabase', database);
    return { database: copy.name, copy: copy.id, records: 0, isDone: false };
  }

  async continue(state: ReindexState, options: ReindexOptions): Promise<ReindexState> {
    const newCopy = await this.#copies.reopen(state.database, state.copy);
    const live = async (): Promise<IndexCopy | undefined> =>
      (await this.#copies.read()).get(newCopy?.key ?? '');
    const oldCopy = await live();
    if (newCopy && oldCopy && oldCopy.id === newCopy.source) {
      try {
        const next = await this.#copyAndSwap(oldCopy, newCopy, state, options);
        if (next) return next;
      } catch (error) {
        // Perhaps only the answer to the swap was lost.
        if (!isCopyGone(error)) throw error;
      }
    }
    if (!newCopy || (await live())?.id !== newCopy.id) throw reindexOvertaken(state.database);
    const searcher = new IndexSearcher(this.#cluster, this.#copies.names, [newCopy], pageSeconds);
    await this.#copies.refresh(newCopy);
    const [records = 0] = await searcher.count([recordsIn(newCopy)]);
    return { ...state, records, isDone: true };
  }

  async cancel({ database, copy }: ReindexState): Promise<void> {
    const newCopy = await this.#copies.reopen(database, copy);
    if (!newCopy) return;
    await this.#pauses.end(newCopy.key);
    await this.#copies.dropUnlessLive(newCopy);
  }

  /** Gives the state to go on from, if it stopped before the swap. */
  async #copyAndSwap(
    oldCopy: IndexCopy,
    newCopy: IndexCopy,
    state: ReindexState,
    options: ReindexOptions,
  ): Promise<ReindexState | undefined> {
    const copier = new Copier(this.#cluster, this.#copies, oldCopy, newCopy, state);
    for (let lostPauses = 0; lostPauses < maxLostPauses; ) {
      const changes = await copier.pass(options);
      if (changes !== undefined && changes <= fewChanges) {
        // Beforehand too, so that writers wait only for a small one.
        await this.#copies.refresh(newCopy);
        if (await this.#pauses.swap(oldCopy, newCopy, () => copier.lastPass())) return undefined;
        lostPauses++;
      } else if (changes === undefined || options.shouldStop?.()) {
        return { ...state, cursor: copier.cursor, records: copier.records };
      }
    }
    throw new Failure(503, { reason: 'writers keep giving up on the swap before it is made' });
  }
}
