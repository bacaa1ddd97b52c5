import { Analyser, type Analysis, isListedToken } from '../../marc/index/analyser.js';
import type { Change, Outcome, RecordIds } from '../catalog.js';
import { TermTable } from '../term-table.js';
import { copyIsGone, type EngineWriter, type WrittenEntry } from '../writing.js';
import { type Destination, IndexBatch } from './batch.js';
import { Bulk, type BulkItem, writeBulk } from './bulk.js';
import { type Cluster, writeAttempts } from './cluster.js';
import { type Copies, generationOf } from './copies.js';
import {
  type IndexCopy,
  type RecordState,
  recordDocumentId,
  type TermDocument,
  termDocumentId,
} from './documents.js';
import { diagnosticOf, isCopyGone } from './failure.js';
import type { Pauses } from './pauses.js';
import { getDocuments, IndexSearcher } from './searcher.js';

/** A generation holds the terms of some 150,000 records, in about 70 MB. */
const defaultGeneration = { terms: 1_500_000, bytes: 48_000_000 };

/** The terms written lately, in bounded memory. One that has been forgotten is only sent again. */
export class RecentTerms {
  readonly #generation: typeof defaultGeneration;
  #newer = new TermTable();
  #older = new TermTable();

  constructor(generation = defaultGeneration) {
    this.#generation = generation;
  }

  /** Remembers a record's terms, and gives those that are new. */
  add({ tokens, headings }: Pick<Analysis, 'tokens' | 'headings'>): TermDocument[] {
    const { terms, bytes } = this.#generation;
    if (this.#newer.size >= terms || this.#newer.startOf(this.#newer.size) >= bytes)
      [this.#older, this.#newer] = [this.#newer, new TermTable()];

    const newer = this.#newer;
    const known = newer.size;
    newer.addTokens(tokens);
    for (const heading of headings.keys()) newer.add(heading);
    const found: TermDocument[] = [];
    for (let number = known; number < newer.size; number++) {
      const term = newer.textOf(number);
      const display = headings.get(term);
      if ((display !== undefined || isListedToken(term)) && !this.#older.has(term))
        found.push({ term, display });
    }
    return found;
  }
}

const stateFields: (keyof RecordState)[] = [
  'stamp',
  'stored',
  'digest',
  'place',
  'since',
  'batch',
  'oaiId',
  'seenBy',
];
const oaiIdsPerQuery = 2000;
const lookUpSeconds = 120;
const maxMoves = 20;

function explain(error: unknown): never {
  throw isCopyGone(error) ? copyIsGone() : diagnosticOf(error);
}

export function termItemOf({ format }: IndexCopy, document: TermDocument): BulkItem {
  return { id: termDocumentId(document.term, format), document };
}

async function newTermsOf(
  batch: IndexBatch,
  { analyser, copy }: OpenCopy,
  known: RecentTerms,
): Promise<Bulk> {
  const items = new Bulk();
  await batch.analyse(analyser, (analysis) => {
    for (const document of known.add(analysis)) items.add(termItemOf(copy, document));
  });
  return items;
}

/** The copy that batches go to until a reindex pauses it, and what has been sent to it. */
interface OpenCopy extends Destination {
  readonly analyser: Analyser;
  readonly terms: RecentTerms;
  analysed: Promise<unknown>;
}

/** A batch's records are written in their turn. Meanwhile later batches are analysed and their terms written. */
export class OpenSearchWriter implements EngineWriter {
  readonly batchSize = 1000;
  readonly concurrency = 3;
  readonly copy: string;
  readonly generation: string;
  readonly #cluster: Cluster;
  readonly #copies: Copies;
  readonly #pauses: Pauses;
  readonly #isNewCopy: boolean;
  #current: OpenCopy;
  #written: Promise<unknown> = Promise.resolve();

  constructor(cluster: Cluster, copies: Copies, pauses: Pauses, copy: IndexCopy, isNewCopy: boolean) {
    this.copy = copy.id;
    this.generation = generationOf(copy);
    this.#cluster = cluster;
    this.#copies = copies;
    this.#pauses = pauses;
    this.#isNewCopy = isNewCopy;
    this.#current = this.#open(copy);
  }

  write(changes: readonly Change[]): Promise<Outcome[]> {
    const first = this.#current;
    const batch = new IndexBatch(first, changes);
    // In the order of the calls, since a batch counts on earlier ones to write the terms that they share.
    const analysed = Promise.all([first.analysed, batch.lookAhead()]).then(() =>
      newTermsOf(batch, first, first.terms),
    );
    first.analysed = analysed;
    const termsWritten = analysed.then((terms) => first.write(terms));
    const apply = async (open: OpenCopy): Promise<Outcome[]> => {
      // Later batches have noted their terms by now, and may not have written them, so these are sent regardless.
      const reanalyse = async (): Promise<unknown> =>
        open.write(await newTermsOf(batch, open, new RecentTerms()));
      // Terms go first, so that no record is found without them.
      await (open === first ? termsWritten : batch.moveTo(open).then(reanalyse));
      const outcomes = await batch.apply(reanalyse);
      if (!this.#isNewCopy) await this.#pauses.checkWritable(open.copy);
      return outcomes;
    };
    // After a failure nothing more is written.
    const written = Promise.all([this.#written, Promise.allSettled([termsWritten])]).then(() =>
      this.#following(apply),
    );
    this.#written = written;
    return written;
  }

  async read(ids: readonly string[]): Promise<(WrittenEntry | undefined)[]> {
    const documents = await this.#following((open) => open.read(ids.map(recordDocumentId)));
    return documents.map((document) => document?._source);
  }

  withOaiIds(oaiIds: readonly string[], isExact: boolean): Promise<RecordIds[]> {
    return this.#following(async ({ copy }) => {
      const searcher = new IndexSearcher(this.#cluster, this.#copies.names, [copy], lookUpSeconds);
      const found: RecordIds[] = [];
      if (isExact) await this.#copies.refresh(copy);
      for (let at = 0; at < oaiIds.length; at += oaiIdsPerQuery) {
        const { hits } = await this.#cluster.retrying(writeAttempts, () =>
          searcher.search({
            query: { terms: { oaiId: oaiIds.slice(at, at + oaiIdsPerQuery) } },
            size: 5 * oaiIdsPerQuery,
            sort: ['id', 'oaiId'],
            stored_fields: '_none_',
          }),
        );
        for (const { sort } of hits) found.push({ id: String(sort[0]), oaiId: String(sort[1]) });
      }
      return found;
    });
  }

  async commit(): Promise<void> {
    await this.#written;
    await this.#following(async ({ copy }) => {
      await this.#copies.refresh(copy);
      if (this.#isNewCopy) await this.#copies.makeLive(copy);
    });
  }

  async abort(): Promise<void> {
    await Promise.allSettled([this.#written]);
    // The fault that ended the load is the one to report. A copy left behind is dropped by a later load.
    const { copy } = this.#current;
    await Promise.allSettled([
      this.#isNewCopy ? this.#copies.dropUnlessLive(copy) : this.#copies.refresh(copy, 1),
    ]);
  }

  /** Does the work again on whichever copy is live after a reindex's pause. */
  async #following<T>(work: (open: OpenCopy) => Promise<T>): Promise<T> {
    for (let moves = 0; ; moves++) {
      const open = this.#current;
      try {
        return await work(open);
      } catch (error) {
        if (!isCopyGone(error) || this.#isNewCopy || moves === maxMoves) explain(error);
        const copy = await this.#pauses.successorOf(open.copy).catch(explain);
        if (this.#current === open) this.#current = this.#open(copy);
      }
    }
  }

  #open(copy: IndexCopy): OpenCopy {
    const [cluster, { names }] = [this.#cluster, this.#copies];
    return {
      copy,
      analyser: new Analyser(this.#copies.definitionOf(copy)),
      terms: new RecentTerms(),
      analysed: Promise.resolve(),
      read: (ids) =>
        getDocuments(cluster, writeAttempts, { index: names.indexOf(copy.id), ids, fields: stateFields }),
      write: (items) => writeBulk(cluster, names.writeAliasOf(copy.id), items),
    };
  }
}
