import { databaseKey } from '../../config/names.js';
import { sortColumns } from '../../marc/index/sort-keys.js';
import type { DatabaseHistory } from '../catalog.js';
import type { Build } from '../definitions.js';
import { copyIsGone, runsOwner } from '../writing.js';
import type { SqliteConnection } from './connection.js';

/** One copy of a database, with tables of its own. A replacing load fills a second copy and then makes it the live one. */
export interface Copy {
  readonly id: number;
  readonly key: string;
  readonly name: string;
  readonly fingerprint: string;
  readonly records: number;
  /** Every write gives a record a new, higher seq, so this marks a moment in the copy's history. */
  readonly lastSeq: number;
  /** How many runs of term counts wait to be folded in. */
  readonly termRuns: number;
  /** Its first load has not ended, and only the word index has its tokens' counts. */
  readonly isFilling: boolean;
}

/** The copy that a writer was opened on. */
export interface OpenedCopy {
  readonly id: number;
  readonly generation: number;
  /** Its first load had not ended by then, and may have been killed. */
  readonly wasFilling: boolean;
}

const tables = ['records', 'sort_keys', 'facets', 'tokens', 'words', 'terms', 'term_runs', 'moves'];
/** Their rows are keyed by generation, so the two copies of a reindex share them. */
const sharedTables = ['harvested'];
const tokenPunctuation = String.raw`!#$%&()*+,-./:;<=>?@[\]^_${'`'}{|}~`;
/** A copy that nothing has written to for this long belongs to a load that died. */
const abandonedAfter = 3600_000;

function tablesOf(id: number): string {
  return `
    CREATE TABLE records_${id} (seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, suppressed INTEGER NOT NULL, stored TEXT NOT NULL);
    CREATE TABLE sort_keys_${id} (seq INTEGER PRIMARY KEY, ${sortColumns.map((column) => `${column} TEXT`).join(', ')});
    CREATE TABLE facets_${id} (seq INTEGER PRIMARY KEY, terms TEXT NOT NULL);
    CREATE VIRTUAL TABLE words_${id} USING fts5 (
      tokens, content = '', contentless_delete = 1, tokenize = "ascii tokenchars '${tokenPunctuation}'"
    );
    INSERT INTO words_${id} (words_${id}, rank) VALUES ('hashsize', ${16 * 1024 * 1024});
    INSERT INTO words_${id} (words_${id}, rank) VALUES ('automerge', 12), ('crisismerge', 32);
    CREATE TABLE terms_${id} (term TEXT PRIMARY KEY, records INTEGER NOT NULL, display TEXT) WITHOUT ROWID;
    CREATE TABLE term_runs_${id} (run INTEGER, term TEXT, records INTEGER NOT NULL, display TEXT, PRIMARY KEY (run, term)) WITHOUT ROWID;
    CREATE TABLE moves_${id} (seq INTEGER PRIMARY KEY, id TEXT NOT NULL, movedAt INTEGER NOT NULL);
    CREATE INDEX moves_by_time_${id} ON moves_${id} (movedAt);
  `;
}

// As one JSON text: every search reads a copy, and the driver is slow to make an object of a row.
const selectCopy =
  'SELECT json_array(id, key, name, fingerprint, records, lastSeq, termRuns, isFilling) FROM copies';
const selectLive = `${selectCopy} WHERE key = ? AND live`;

function copyOf(json: string): Copy {
  const [id, key, name, fingerprint, records, lastSeq, termRuns, isFilling] = JSON.parse(json);
  return { id, key, name, fingerprint, records, lastSeq, termRuns, isFilling: isFilling === 1 };
}

export function liveCopy(connection: SqliteConnection, database: string): Copy | undefined {
  const json = connection.column<string>(selectLive).get(databaseKey(database));
  return json === undefined ? undefined : copyOf(json);
}

export function liveCopies(connection: SqliteConnection): Copy[] {
  return connection.column<string>(`${selectCopy} WHERE live ORDER BY key`).all().map(copyOf);
}

export function copyById(connection: SqliteConnection, id: number): Copy | undefined {
  return connection.column<string>(`${selectCopy} WHERE id = ?`).all(id).map(copyOf)[0];
}

/** Read apart from the copy, which every search reads: a definition is long. */
export function storedBuild(connection: SqliteConnection, { id, name, fingerprint }: Copy): Build {
  const definition = connection.column<string | null>('SELECT definition FROM copies WHERE id = ?').get(id);
  return { name, fingerprint, definition: definition ?? undefined };
}

/** The id of the copy that a load made, and from which this one comes by reindexing. */
export function generationOf(connection: SqliteConnection, id: number): number {
  return connection.column<number | null>('SELECT generation FROM copies WHERE id = ?').get(id) ?? id;
}

export function historyOf(connection: SqliteConnection, database: string): DatabaseHistory | undefined {
  return connection
    .statement<DatabaseHistory>(
      'SELECT CAST(coalesce(generation, id) AS TEXT) AS generation, writtenAt FROM copies WHERE key = ? AND live',
    )
    .get(databaseKey(database));
}

export function dropCopy(connection: SqliteConnection, id: number): void {
  connection.writing(() => {
    const generation = generationOf(connection, id);
    connection.sqlite.exec(tables.map((table) => `DROP TABLE IF EXISTS ${table}_${id};`).join(''));
    connection.statement('DELETE FROM copies WHERE id = ?').run(id);
    if (connection.column('SELECT 1 FROM copies WHERE coalesce(generation, id) = ?').get(generation)) return;
    for (const table of sharedTables)
      connection.statement(`DELETE FROM ${table} WHERE generation = ?`).run(generation);
  });
}

export function dropUnlessLive(connection: SqliteConnection, id: number): void {
  connection.writing(() => {
    if (connection.column('SELECT 1 FROM copies WHERE id = ? AND NOT live').get(id)) dropCopy(connection, id);
  });
}

export function dropDatabase(connection: SqliteConnection, database: string): void {
  const key = databaseKey(database);
  connection.writing(() => {
    for (const id of connection.column<number>('SELECT id FROM copies WHERE key = ?').all(key))
      dropCopy(connection, id);
    connection.statement('DELETE FROM notes WHERE key IN (?, ?)').run(key, runsOwner(key));
  });
}

/** The id of the copy to write to. */
export function openCopy(
  connection: SqliteConnection,
  { name: database, fingerprint, definition }: Build,
  replace: boolean,
): number {
  return connection.writing(() => {
    const abandoned = connection.statement<{ id: number }>(
      'SELECT id FROM copies WHERE NOT live AND writtenAt < ?',
    );
    for (const { id } of abandoned.all(Date.now() - abandonedAfter)) dropCopy(connection, id);

    const live = liveCopy(connection, database);
    if (live && !replace) return live.id;
    const { lastInsertRowid } = connection
      .statement(
        'INSERT INTO copies (key, name, live, fingerprint, definition, writtenAt) VALUES (?, ?, ?, ?, ?, ?)',
      )
      .run(
        databaseKey(database),
        live?.name ?? database,
        Number(!replace),
        fingerprint,
        definition,
        Date.now(),
      );
    connection.sqlite.exec(tablesOf(Number(lastInsertRowid)));
    return Number(lastInsertRowid);
  });
}

export function requireCopy(connection: SqliteConnection, id: number): Copy {
  const copy = copyById(connection, id);
  if (!copy) throw copyIsGone();
  return copy;
}

/** The copy itself, or the one that a reindex has put in its place. */
export function successorOf(connection: SqliteConnection, { id, generation }: OpenedCopy): number {
  const found = connection
    .column<number>('SELECT id FROM copies WHERE id = ? OR live AND generation = ?')
    .get(id, generation);
  if (found === undefined) throw copyIsGone();
  return found;
}

export function makeLive(connection: SqliteConnection, id: number): void {
  connection.writing(() => {
    const old = liveCopy(connection, requireCopy(connection, id).key);
    if (old && old.id !== id) dropCopy(connection, old.id);
    connection.statement('UPDATE copies SET live = 1 WHERE id = ?').run(id);
  });
}
