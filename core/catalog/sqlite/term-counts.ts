import { afterAllText } from '../terms.js';
import type { Connection } from './connection.js';
import type { Copy } from './copies.js';

/**
 * How many records have each token and heading. A large batch would touch every page of one ordered
 * table, so that each batch of a load cost more than the last. It appends a sorted run of differences
 * instead, and the runs are folded in now and then. Readers add up the table and the runs.
 */

/** A term, by how much its number of records changes, and its display text. */
export type TermChange = [term: string, records: number, display: string | null];

const minRunLength = 10_000;
const maxRuns = 48;
const rowsPerInsert = 100;
const addOnConflict = 'ON CONFLICT DO UPDATE SET records = records + excluded.records';

const runSql = (copy: Copy, run: number): string =>
  `SELECT term, records, display FROM term_runs_${copy.id} WHERE run = ${run}`;

/** Each can follow FROM, and has the columns term, records and display. */
export function termTables(copy: Copy): string[] {
  const tables = [`terms_${copy.id}`];
  for (let run = 1; run <= copy.termRuns; run++) tables.push(`(${runSql(copy, run)})`);
  return tables;
}

export function recordsWith(connection: Connection, copy: Copy, term: string): number {
  let records = 0;
  for (const table of termTables(copy)) {
    records += connection.column<number>(`SELECT records FROM ${table} WHERE term = ?`).get(term) ?? 0;
  }
  return records;
}

/** The tokens that start so, with their counts. Undefined if there are over `most`, or runs wait to be folded in. */
export function termsStartingWith(
  connection: Connection,
  copy: Copy,
  prefix: string,
  most: number,
): [string, number][] | undefined {
  if (copy.termRuns > 0) return undefined;
  const terms = connection
    .statement<[string, number]>(
      `SELECT term, records FROM terms_${copy.id} WHERE term >= ? AND term < ? LIMIT ${most + 1}`,
    )
    .raw()
    .all(prefix, prefix + afterAllText);
  return terms.length > most ? undefined : terms;
}

export function foldTermRuns(connection: Connection, copy: Copy): void {
  if (copy.termRuns === 0) return;
  const runs = Array.from({ length: copy.termRuns }, (_, at) => runSql(copy, at + 1));
  connection.sqlite.exec(`
    INSERT INTO terms_${copy.id} ${runs.join(' UNION ALL ')} ORDER BY term ${addOnConflict};
    DELETE FROM terms_${copy.id} WHERE records = 0 AND term IN (SELECT term FROM term_runs_${copy.id} WHERE records < 0);
    DELETE FROM term_runs_${copy.id};
    UPDATE copies SET termRuns = 0 WHERE id = ${copy.id};
  `);
}

function appendRun(connection: Connection, copy: Copy, changes: readonly TermChange[]): void {
  const run = copy.termRuns + 1;
  const insert = (rows: number): string =>
    `INSERT OR FAIL INTO term_runs_${copy.id} VALUES ${Array(rows).fill(`(${run}, ?, ?, ?)`).join(', ')}`;
  const insertMany = connection.sqlite.prepare(insert(rowsPerInsert));
  for (let at = 0; at < changes.length; at += rowsPerInsert) {
    const rows = changes.slice(at, at + rowsPerInsert);
    (rows.length === rowsPerInsert ? insertMany : connection.sqlite.prepare(insert(rows.length))).run(
      ...rows,
    );
  }
  connection.statement('UPDATE copies SET termRuns = ? WHERE id = ?').run(run, copy.id);
  if (run >= maxRuns) foldTermRuns(connection, { ...copy, termRuns: run });
}

/** No term is in `changes` twice. */
export function writeTermChanges(connection: Connection, copy: Copy, changes: readonly TermChange[]): void {
  if (changes.length >= minRunLength) {
    appendRun(connection, copy, changes);
    return;
  }
  const add = connection.statement(`INSERT INTO terms_${copy.id} VALUES (?, ?, ?) ${addOnConflict}`);
  const dropIfUnused = connection.statement(`DELETE FROM terms_${copy.id} WHERE term = ? AND records = 0`);
  for (const change of changes) {
    add.run(change);
    if (change[1] < 0) dropIfUnused.run(change[0]);
  }
}
