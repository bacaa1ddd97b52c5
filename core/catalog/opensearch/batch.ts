import { randomBytes } from 'node:crypto';
import type { Analyser, Analysis } from '../../marc/index/analyser.js';
import type { Change, Outcome } from '../catalog.js';
import type { BulkItem, BulkResult } from './bulk.js';
import type { Copy } from './copies.js';
import { type Decision, decide } from './decide.js';
import { digestOf, type RecordContent, type RecordState, recordDocumentId } from './documents.js';
import { Failure } from './failure.js';
import type { Fetched } from './searcher.js';

/** The copy that a batch goes to. */
export interface Destination {
  readonly copy: Copy;
  read(ids: readonly string[]): Promise<(Fetched<RecordState> | undefined)[]>;
  write(items: readonly BulkItem[]): Promise<BulkResult[]>;
}

/** One id's changes, which become one write. */
interface Entry {
  readonly id: string;
  readonly changes: Change[];
  readonly place: number;
  current?: Fetched<RecordState>;
  outcomes: Outcome[];
}

/** A round settles every id that no other writer has changed since it was read. */
const maxRounds = 50;

let lastPlace = 0;

function nextPlace(): number {
  lastPlace = Math.max(lastPlace + 1, Date.now() * 1000);
  return lastPlace;
}

/** A batch of changes. Each write names the version that it replaces, so outcomes are right whoever else is writing. */
export class Batch {
  readonly #id = randomBytes(9).toString('base64url');
  readonly #destination: Destination;
  readonly #changes: readonly Change[];
  readonly #entries = new Map<string, Entry>();
  readonly #contents = new Map<Change, RecordContent & { digest: string }>();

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

  /** Analyses the records, and passes on those that the copy does not have already. */
  analyse(analyser: Analyser, onChanged: (analysis: Analysis) => void): void {
    const { name: database, key: databaseKey } = this.#destination.copy;
    for (const change of this.#changes) {
      if (change.action === 'delete') continue;
      const { id, stored } = change;
      const analysis = analyser.analyse(id, stored);
      const { suppressed, tokens, facets, unlisted, sortKeys } = analysis;
      const indexed = { suppressed, tokens: tokens.toString(), facets, unlisted, sort: sortKeys };
      const digest = digestOf(stored);
      this.#contents.set(change, { id, database, databaseKey, stored, digest, ...indexed });
      if (digest !== this.#entries.get(id)?.current?._source.digest) onChanged(analysis);
    }
  }

  async apply(): Promise<Outcome[]> {
    let pending = [...this.#entries.values()];
    for (let round = 0; pending.length > 0; round++) {
      if (round === maxRounds)
        throw new Failure(429, { reason: 'other writers keep changing the same records' });
      if (round > 0) await this.#read(pending);
      pending = await this.#attempt(
        pending.filter(({ current }) => current?._source.batch !== this.#id),
        round > 0,
      );
    }
    return this.#changes.map(({ id }) => this.#entries.get(id)?.outcomes.shift() as Outcome);
  }

  async #read(entries: readonly Entry[]): Promise<void> {
    const documents = await this.#destination.read(entries.map(({ id }) => id));
    for (const [at, entry] of entries.entries()) entry.current = documents[at];
  }

  /** Returns the entries to read and try again. */
  async #attempt(entries: readonly Entry[], isFreshlyRead: boolean): Promise<Entry[]> {
    const again: Entry[] = [];
    const writes: (BulkItem & { entry: Entry })[] = [];
    for (const entry of entries) {
      const { outcomes, last } = decide(entry.changes, entry.current?._source);
      entry.outcomes = outcomes;
      if (last)
        writes.push({ entry, id: entry.id, over: entry.current, document: this.#documentOf(entry, last) });
      else if (!isFreshlyRead) again.push(entry);
    }
    const results = await this.#destination.write(writes);
    for (const [at, { entry }] of writes.entries()) {
      const result = results[at];
      if (result === 'conflict') again.push(entry);
      else if (typeof result === 'object') entry.outcomes.fill(result);
    }
    return again;
  }

  #documentOf({ current, place }: Entry, { change, stamp }: NonNullable<Decision['last']>): RecordState {
    const [content, before] = [this.#contents.get(change), current?._source];
    const since =
      content && content.digest === before?.digest ? (before.since ?? current?._seq_no) : undefined;
    return { ...content, stamp, place: before?.place ?? place, since, batch: this.#id };
  }
}
