import type { Analyser } from '../../marc/index/analyser.js';
import { sortColumns } from '../../marc/index/sort-keys.js';
import type { Change, Outcome } from '../catalog.js';
import type { Connection } from './connection.js';
import { requireCopy } from './copies.js';
import { type Row, RowMaker } from './rows.js';

/** How long a result set can follow a record that was replaced. Longer than any set lives. */
const movesKeptFor = 30 * 24 * 3600_000;

interface Existing {
  readonly seq: number;
  readonly id: string;
  readonly stored: string;
}

/** A batch of changes. It is analysed on construction, which needs no lock, and written by `apply`. */
export class Batch {
  readonly #changes: readonly Change[];
  readonly #rowMaker: RowMaker;
  readonly #rows: (Row | undefined)[];
  readonly #connection: Connection;
  readonly #copy: number;

  constructor(connection: Connection, analyser: Analyser, copy: number, changes: readonly Change[]) {
    this.#connection = connection;
    this.#copy = copy;
    this.#changes = changes;
    this.#rowMaker = new RowMaker(analyser);
    this.#rows = connection.reading(() => {
      requireCopy(connection, copy);
      // Only a forecast: `apply` decides, under the lock.
      return changes.map((change) =>
        change.action === 'delete' || this.#existing(change.id)?.stored === change.stored
          ? undefined
          : this.#rowMaker.add(change),
      );
    });
  }

  apply(): Outcome[] {
    const connection = this.#connection;
    return connection.writing(() => {
      let { lastSeq, records } = requireCopy(connection, this.#copy);
      const outcomes = this.#changes.map((change, position): Outcome => {
        const old = this.#existing(change.id);
        if (change.action === 'delete') {
          if (!old) return 'absent';
          this.#remove(old);
          records--;
          return 'deleted';
        }
        const row = this.#rows[position];
        const refusal =
          change.action === (old ? 'insert' : 'replace') ? (old ? 'exists' : 'absent') : undefined;
        if (refusal || old?.stored === change.stored) {
          if (row) this.#rowMaker.remove(change);
          return refusal ?? 'replaced';
        }
        if (old) this.#remove(old);
        else records++;
        this.#insert(++lastSeq, change.id, change.stored, row ?? this.#rowMaker.add(change));
        return old ? 'replaced' : 'added';
      });
      this.#writeWords();
      this.#writeTerms();
      connection
        .statement(`DELETE FROM moves_${this.#copy} WHERE movedAt < ?`)
        .run(Date.now() - movesKeptFor);
      connection
        .statement('UPDATE copies SET lastSeq = ?, records = ?, writtenAt = ? WHERE id = ?')
        .run(lastSeq, records, Date.now(), this.#copy);
      return outcomes;
    });
  }

  #existing(id: string): Existing | undefined {
    return this.#connection
      .statement<Existing>(`SELECT seq, id, stored FROM records_${this.#copy} WHERE id = ?`)
      .get(id);
  }

  // FTS5 flushes its buffer whenever rowids step back, so its rows are written last, in order.
  readonly #removedWords: number[] = [];
  readonly #addedWords = new Map<number, string>();

  #remove(old: Existing): void {
    this.#rowMaker.remove(old);
    for (const table of ['records', 'sort_keys', 'facets']) {
      this.#connection.statement(`DELETE FROM ${table}_${this.#copy} WHERE seq = ?`).run(old.seq);
    }
    this.#connection
      .statement(`INSERT INTO moves_${this.#copy} VALUES (?, ?, ?)`)
      .run(old.seq, old.id, Date.now());
    if (!this.#addedWords.delete(old.seq)) this.#removedWords.push(old.seq);
  }

  #insert(seq: number, id: string, stored: string, row: Row): void {
    const [connection, copy] = [this.#connection, this.#copy];
    connection
      .statement(`INSERT INTO records_${copy} VALUES (?, ?, ?, ?)`)
      .run(seq, id, Number(row.suppressed), stored);
    connection
      .statement(`INSERT INTO sort_keys_${copy} VALUES (?${', ?'.repeat(sortColumns.length)})`)
      .run(seq, row.sortKeys);
    connection.statement(`INSERT INTO facets_${copy} VALUES (?, ?)`).run(seq, row.facets);
    this.#addedWords.set(seq, row.tokens);
  }

  #writeWords(): void {
    const remove = this.#connection.statement(`DELETE FROM words_${this.#copy} WHERE rowid = ?`);
    for (const seq of this.#removedWords.sort((a, b) => a - b)) remove.run(BigInt(seq));
    const insert = this.#connection.statement(
      `INSERT INTO words_${this.#copy} (rowid, tokens) VALUES (?, ?)`,
    );
    for (const [seq, tokens] of this.#addedWords) insert.run(BigInt(seq), tokens);
  }

  #writeTerms(): void {
    const terms = `terms_${this.#copy}`;
    const add = this.#connection.statement(
      `INSERT INTO ${terms} VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET records = records + excluded.records`,
    );
    const dropIfUnused = this.#connection.statement(`DELETE FROM ${terms} WHERE term = ? AND records <= 0`);
    for (const [term, { records, display }] of this.#rowMaker.termChanges) {
      if (records !== 0) add.run(term, records, display);
      if (records < 0) dropIfUnused.run(term);
    }
  }
}
