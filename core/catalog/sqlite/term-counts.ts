import { afterAllText } from '../terms.js';
import type { SqliteConnection } from './connection.js';
import type { Copy } from './copies.js';
import type { TermChanges } from './term-tally.js';

/**
 * How many records have each token and heading. A large batch would touch every page of one ordered
 * table, so that each batch of a load cost more than the last. It appends a run of differences
 * instead, and the runs are folded in now and then. Readers add up the table and the runs.
 *
 * While a new copy is being filled, nobody counts its tokens. The word index has those counts, though it takes a
 * walk through each token's records to give one, and they are copied from it at the end.
 */

const minRunLength = 10_000;
const maxRuns = 48;
const addOnConflict = 'ON CONFLICT DO UPDATE SET records = records + excluded.records';
const changesSql = 'FROM json_each(CAST(? AS TEXT))';
const changeColumns =
  "key, CAST(value AS INTEGER), iif(type = 'text', substr(value, instr(value, ' ') + 1), NULL)";

const runSql = (copy: Copy, run: number): string =>
  `SELECT term, records, display FROM term_runs_${copy.id} WHERE run = ${run}`;

/** The condition is that of `isCounted`. */
const tokensSql = ({ id }: Copy): string =>
  `SELECT term, doc AS records, NULL AS display FROM tokens_${id}
   WHERE (instr(term, '#') = 0 OR substr(term, 1, instr(term, '#')) GLOB '*[:=]*')`;

/** Each can follow FROM, and has the columns term, records and display. */
export function termTables(copy: Copy): string[] {
  const tables = [`terms_${copy.id}`];
  if (copy.isFilling) tables.push(`(${tokensSql(copy)})`);
  for (let run = 1; run <= copy.termRuns; run++) tables.push(`(${runSql(copy, run)})`);
  return tables;
}

/** A token with `#` after its index's key is never listed, and too seldom searched to be worth a row. */
export function isCounted(token: string): boolean {
  return !token.includes('#') || !/^[^:=]*#/.test(token);
}

export function recordsWith(connection: SqliteConnection, copy: Copy, term: string): number {
  let records = 0;
  for (const table of termTables(copy)) {
    records += connection.column<number>(`SELECT records FROM ${table} WHERE term = ?`).get(term) ?? 0;
  }
  return records;
}

/** The tokens that start so, with their counts. Undefined if there are over `most`, or their counts are not at hand. */
export function termsStartingWith(
  connection: SqliteConnection,
  copy: Copy,
  prefix: string,
  most: number,
): [string, number][] | undefined {
  if (copy.termRuns > 0 || copy.isFilling || !isCounted(prefix)) return undefined;
  const terms = connection
    .statement<[string, number]>(
      `SELECT term, records FROM terms_${copy.id} WHERE term >= ? AND term < ? LIMIT ${most + 1}`,
    )
    .raw()
    .all(prefix, prefix + afterAllText);
  return terms.length > most ? undefined : terms;
}

/** The counts of the few tokens that the copy has so far are dropped, so that none is counted twice. */
export function startFilling(connection: SqliteConnection, copy: Copy): void {
  if (copy.isFilling) return;
  foldTermRuns(connection, copy);
  connection.sqlite.exec(`
    CREATE VIRTUAL TABLE tokens_${copy.id} USING fts5vocab (words_${copy.id}, row);
    DELETE FROM terms_${copy.id} WHERE term IN (SELECT term FROM tokens_${copy.id});
    UPDATE copies SET isFilling = 1 WHERE id = ${copy.id};
  `);
}

export function endFilling(connection: SqliteConnection, copy: Copy): void {
  if (!copy.isFilling) return;
  connection.sqlite.exec(`
    INSERT INTO terms_${copy.id} ${tokensSql(copy)} ${addOnConflict};
    DROP TABLE tokens_${copy.id};
    UPDATE copies SET isFilling = 0 WHERE id = ${copy.id};
  `);
}

export function foldTermRuns(connection: SqliteConnection, copy: Copy): void {
  if (copy.termRuns === 0) return;
  const runs = Array.from({ length: copy.termRuns }, (_, at) => runSql(copy, at + 1));
  connection.sqlite.exec(`
    INSERT INTO terms_${copy.id} ${runs.join(' UNION ALL ')} ORDER BY term ${addOnConflict};
    DELETE FROM terms_${copy.id} WHERE records = 0 AND term IN (SELECT term FROM term_runs_${copy.id} WHERE records < 0);
    DELETE FROM term_runs_${copy.id};
    UPDATE copies SET termRuns = 0 WHERE id = ${copy.id};
  `);
}

function appendRun(connection: SqliteConnection, copy: Copy, json: Buffer): void {
  const run = copy.termRuns + 1;
  connection
    .statement(`INSERT OR FAIL INTO term_runs_${copy.id} SELECT ?, ${changeColumns} ${changesSql}`)
    .run(BigInt(run), json);
  connection.statement('UPDATE copies SET termRuns = ? WHERE id = ?').run(run, copy.id);
  if (run >= maxRuns) foldTermRuns(connection, { ...copy, termRuns: run });
}

export function writeTermChanges(
  connection: SqliteConnection,
  copy: Copy,
  { length, json }: TermChanges,
): void {
  if (length === 0) return;
  if (length >= minRunLength) {
    appendRun(connection, copy, json);
    return;
  }
  const terms = `terms_${copy.id}`;
  connection
    .statement(`INSERT INTO ${terms} SELECT ${changeColumns} ${changesSql} WHERE true ${addOnConflict}`)
    .run(json);
  connection
    .statement(
      `DELETE FROM ${terms} WHERE records = 0 AND term IN (SELECT key ${changesSql} WHERE CAST(value AS INTEGER) < 0)`,
    )
    .run(json);
}
