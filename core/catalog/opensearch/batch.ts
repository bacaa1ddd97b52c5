import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Analyser, Analysis } from '../../marc/index/analyser.js';
import type { Change, Outcome } from '../catalog.js';
import { applyChange, tookEffect } from '../changes.js';
import { spares } from '../writing.js';
import { Bulk, type BulkItem, type BulkResult } from './bulk.js';
import type { IndexCopy } from './documents.js';
import {
  digestOf,
  type RecordDocument,
  type RecordState,
  recordDocumentId,
  textOfTokens,
} from './documents.js';
import { Failure } from './failure.js';
import type { Fetched } from './searcher.js';
import { shardOf } from './shards.js';

export interface Decision {
  /** One for each change. */
  readonly outcomes: Outcome[];
  /** The text that the id is left with, its stamp, and what harvests noted. Absent if all were refused. */
  readonly last?: Pick<RecordState, 'stored' | 'stamp' | 'oaiId' | 'seenBy'>;
}

/** What one id's changes do, in order, to the state that it has. */
function decide(changes: readonly Change[], state?: RecordState): Decision {
  let last: Decision['last'];
  const outcomes = changes.map((change): Outcome => {
    const before = last ?? state;
    const { outcome, stored } = applyChange(before?.stored, change);
    if (change.holdings !== undefined) {
      // The stamp is the record's. A holdings record has its own, on its link.
      if (stored !== before?.stored)
        last = { stored, stamp: before?.stamp ?? 0, oaiId: before?.oaiId, seenBy: before?.seenBy };
      return outcome;
    }
    const latest = before?.stamp ?? Number.NEGATIVE_INFINITY;
    // A change made now follows all that have been seen, whatever this machine's clock says.
    const stamp = change.stamp ?? Math.max(Date.now(), latest);
    if (stamp < latest) return 'stale';
    if (change.action === 'delete' && spares(change, before?.oaiId)) return 'absent';
    // Deleting an absent record is noted too: the change that adds it may be on its way.
    if (tookEffect(outcome) || (change.action === 'delete' && outcome === 'absent')) {
      const noted = { oaiId: change.oaiId || before?.oaiId, seenBy: change.seenBy || before?.seenBy };
      last = { stored, stamp, ...(change.action !== 'delete' && noted) };
    }
    return outcome;
  });
  return { outcomes, last };
}

/** The copy that a batch goes to. */
export interface Destination {
  readonly copy: IndexCopy;
  read(ids: readonly string[]): Promise<(Fetched<RecordState> | undefined)[]>;
  write(items: Bulk): Promise<BulkResult[]>;
}

/** One id's changes, which become one write. */
interface RecordChanges {
  readonly id: string;
  readonly changes: Change[];
  readonly place: number;
  current?: Fetched<RecordState>;
  /** The text that it was last expected to be left with, analysed. */
  content?: { readonly stored: string; readonly digest: string; readonly json: Buffer };
  outcomes: Outcome[];
}

/** A round settles every id that no other writer has changed since it was read. */
const maxRounds = 50;

/** Earlier batches send their next requests in between, so that the cluster does not wait for the analysis. */
const recordsPerTurn = 20;

let lastPlace = 0;

function nextPlace(): number {
  lastPlace = Math.max(lastPlace + 1, Date.now() * 1000);
  return lastPlace;
}

export function contentOf(
  { name: database, key: databaseKey, format }: IndexCopy,
  id: string,
  stored: string,
  { suppressed, tokens, facets, unlisted, sortKeys }: Analysis,
): RecordDocument & { digest: string } {
  const indexed = { suppressed, tokens: textOfTokens(tokens, format), facets, unlisted, sort: sortKeys };
  return { id, database, databaseKey, stored, digest: digestOf(stored), ...indexed };
}

/** A batch of changes. Each write names the version that it replaces, so outcomes are right whoever else is writing. */
export class IndexBatch {
  readonly #id = randomBytes(9).toString('base64url');
  #destination: Destination;
  readonly #changes: readonly Change[];
  readonly #entries = new Map<string, RecordChanges>();

  constructor(destination: Destination, changes: readonly Change[]) {
    this.#destination = destination;
    this.#changes = changes;
    for (const change of changes) {
      if (this.#entries.get(change.id)?.changes.push(change)) continue;
      this.#entries.set(change.id, {
        id: recordDocumentId(change.id),
        changes: [change],
        place: nextPlace(),
        outcomes: [],
      });
    }
  }

  /** A first look at the ids, which need not wait for earlier batches: `apply` finds out if it is out of date. */
  async lookAhead(): Promise<void> {
    await this.#read([...this.#entries.values()]);
  }

  /** Gets ready to `analyse` and `apply` again, on a copy that may have part of its work already. */
  async moveTo(destination: Destination): Promise<void> {
    this.#destination = destination;
    for (const entry of this.#entries.values()) entry.content = undefined;
    await this.lookAhead();
  }

  /** Analyses the texts that the changes are expected to leave, and passes on those that the copy does not have already. */
  async analyse(analyser: Analyser, onChanged: (analysis: Analysis) => void): Promise<void> {
    let analysed = 0;
    for (const [id, entry] of this.#entries) {
      const stored = decide(entry.changes, entry.current?._source).last?.stored;
      if (stored === undefined || stored === entry.content?.stored || this.#isWritten(entry)) continue;
      if (++analysed % recordsPerTurn === 0) await nextTurn();
      const analysis = analyser.analyse(id, stored);
      const content = contentOf(this.#destination.copy, id, stored, analysis);
      const json = Buffer.from(JSON.stringify({ ...content, stored: undefined }));
      entry.content = { stored, digest: content.digest, json };
      if (entry.content.digest !== entry.current?._source.digest) onChanged(analysis);
    }
  }

  /** `reanalyse` is called when entries turn out to have changed. It has to `analyse` again, and write the new terms. */
  async apply(reanalyse: () => Promise<unknown>): Promise<Outcome[]> {
    let pending = [...this.#entries.values()];
    for (let round = 0; pending.length > 0; round++) {
      if (round === maxRounds)
        throw new Failure(429, { reason: 'other writers keep changing the same records' });
      if (round > 0) await this.#read(pending).then(reanalyse);
      pending = await this.#attempt(
        pending.filter((entry) => !this.#isWritten(entry)),
        round > 0,
      );
    }
    const outcomes = new Map(Array.from(this.#entries, ([id, entry]) => [id, [...entry.outcomes]]));
    return this.#changes.map(({ id }) => outcomes.get(id)?.shift() as Outcome);
  }

  #isWritten({ current }: RecordChanges): boolean {
    return current?._source.batch === this.#id;
  }

  async #read(entries: readonly RecordChanges[]): Promise<void> {
    const documents = await this.#destination.read(entries.map(({ id }) => id));
    for (const [at, entry] of entries.entries()) entry.current = documents[at];
  }

  /** Returns the entries to read and try again. */
  async #attempt(entries: readonly RecordChanges[], isFreshlyRead: boolean): Promise<RecordChanges[]> {
    const again: RecordChanges[] = [];
    const writes: (BulkItem & { entry: RecordChanges })[] = [];
    for (const entry of entries) {
      const { outcomes, last } = decide(entry.changes, entry.current?._source);
      entry.outcomes = outcomes;
      if (last)
        writes.push({
          entry,
          id: entry.id,
          over: entry.current,
          document: this.#documentOf(entry, last),
          more: last.stored === undefined ? undefined : entry.content?.json,
        });
      else if (!isFreshlyRead) again.push(entry);
    }
    const results = await this.#destination.write(new Bulk(writes));
    for (const [at, { entry }] of writes.entries()) {
      const result = results[at];
      if (result === 'conflict') again.push(entry);
      else if (typeof result === 'object') entry.outcomes.fill(result);
    }
    return again;
  }

  #documentOf(
    { id, current, place, content: analysed }: RecordChanges,
    { stored, stamp, oaiId, seenBy }: NonNullable<Decision['last']>,
  ): RecordState {
    const [content, before] = [stored === undefined ? undefined : analysed, current?._source];
    const since =
      content && content.digest === before?.digest ? (before.since ?? current?._seq_no) : undefined;
    const shard = shardOf(this.#destination.copy, id);
    return {
      stored,
      stamp,
      oaiId,
      seenBy,
      batch: this.#id,
      writtenAt: Date.now(),
      shard,
      place: before?.place ?? place,
      since,
    };
  }
}
