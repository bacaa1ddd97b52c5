import { randomUUID } from 'node:crypto';
import { databaseKey } from '../../config/names.js';
import type { Notes } from '../catalog.js';
import { Bulk, writeBulk } from './bulk.js';
import { type Cluster, readAttempts, writeAttempts } from './cluster.js';
import { createIndex } from './copies.js';
import type { Names } from './documents.js';
import { Failure, isCopyGone } from './failure.js';
import { type Fetched, getDocuments } from './searcher.js';

interface StoredNote {
  readonly name: string;
  /** Absent once it is removed. */
  readonly value?: string;
  /** By which a write whose answer was lost knows its own work. */
  readonly writer: string;
}

/** One for each database. */
interface NotesDocument {
  readonly notes: readonly StoredNote[];
}

const maxRounds = 50;
/** As many as one search may return. */
const mostOwners = 10_000;

/** The notes of one catalog. They have an index of their own, since they outlast a database's copies. */
export class NoteIndex {
  readonly #cluster: Cluster;
  readonly #names: Names;

  constructor(cluster: Cluster, names: Names) {
    this.#cluster = cluster;
    this.#names = names;
  }

  async read(database: string): Promise<Notes> {
    const notes = (await this.#get(database, readAttempts))?._source.notes ?? [];
    return Object.fromEntries(
      notes.flatMap(({ name, value }) => (value === undefined ? [] : [[name, value]])),
    );
  }

  /** Also those whose notes have been cleared. It gives none to a user who may read notes only by name. */
  async owners(): Promise<string[]> {
    try {
      const { hits } = await this.#cluster.call<{ hits: { hits: { _id: string }[] } }>(readAttempts, {
        method: 'POST',
        path: `/${this.#names.notesIndex}/_search`,
        body: { size: mostOwners, _source: false },
      });
      return hits.hits.map(({ _id }) => _id);
    } catch (error) {
      if (isCopyGone(error) || (error instanceof Failure && error.status === 403)) return [];
      throw error;
    }
  }

  set(database: string, name: string, value?: string, expected?: string): Promise<boolean> {
    const writer = randomUUID();
    return this.#change(database, (notes) => {
      const old = notes.find((note) => note.name === name);
      if (old?.writer === writer) return true;
      return old?.value === expected && [...notes.filter((note) => note !== old), { name, value, writer }];
    });
  }

  async clear(database: string): Promise<void> {
    await this.#change(database, (notes) => notes.length === 0 || []);
  }

  /** `decide` gives the notes to write, or the answer if there is nothing to write. */
  async #change(
    database: string,
    decide: (notes: readonly StoredNote[]) => StoredNote[] | boolean,
  ): Promise<boolean> {
    const { notesIndex, notesAlias } = this.#names;
    for (let round = 0; round < maxRounds; round++) {
      const over = await this.#get(database, writeAttempts);
      const notes = decide(over?._source.notes ?? []);
      if (typeof notes === 'boolean') return notes;
      if (!over)
        await createIndex(this.#cluster, notesIndex, {
          settings: { number_of_shards: 1 },
          mappings: { dynamic: false },
          aliases: { [notesAlias]: {} },
        });
      const item = { id: databaseKey(database), document: { notes }, over };
      const [result] = await writeBulk(this.#cluster, notesAlias, new Bulk([item]));
      if (result === 'written') return true;
      if (typeof result === 'object') throw new Failure(400, { reason: result.rejected });
    }
    throw new Failure(429, { reason: 'other writers keep changing the same notes' });
  }

  async #get(database: string, attempts: number): Promise<Fetched<NotesDocument> | undefined> {
    const request = {
      index: this.#names.notesIndex,
      ids: [databaseKey(database)],
      fields: ['notes'] as const,
    };
    try {
      return (await getDocuments<NotesDocument>(this.#cluster, attempts, request))[0];
    } catch (error) {
      if (isCopyGone(error)) return undefined;
      throw error;
    }
  }
}
