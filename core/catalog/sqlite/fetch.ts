import { Diagnostic } from '../../diagnostic.js';
import type { CatalogRecord } from '../catalog.js';
import type { Connection } from './connection.js';
import { copyById } from './copies.js';

export function refOf(copy: number, seq: number | string): string {
  return `${copy}:${seq}`;
}

/** By seq, or by where a replaced record has moved to. One statement for all of them: a call costs more than a row. */
function fetchFromCopy(connection: Connection, id: number, seqs: string[]): (CatalogRecord | undefined)[] {
  const database = copyById(connection, id)?.name;
  if (database === undefined) throw new Diagnostic('resultSetExpired', 'the database has been replaced');
  const served = `SELECT stored FROM records_${id} WHERE NOT suppressed`;
  return connection
    .column<string | null>(
      `SELECT coalesce((${served} AND seq = wanted.value), (${served} AND id = (SELECT id FROM moves_${id} WHERE seq = wanted.value))) FROM json_each(?) AS wanted`,
    )
    .all(`[${seqs.join()}]`)
    .map((stored) => (stored === null ? undefined : { database, stored }));
}

export function fetchRecords(connection: Connection, refs: readonly string[]): (CatalogRecord | undefined)[] {
  const records: (CatalogRecord | undefined)[] = [];
  while (records.length < refs.length) {
    const copy = Number.parseInt(refs[records.length] ?? '', 10);
    const prefix = refOf(copy, '');
    const seqs: string[] = [];
    for (let ref = refs[records.length]; ref?.startsWith(prefix); ref = refs[records.length + seqs.length]) {
      seqs.push(ref.slice(prefix.length));
    }
    if (seqs.length === 0) throw new Diagnostic('resultSetExpired', 'it was made by another engine');
    records.push(...fetchFromCopy(connection, copy, seqs));
  }
  return records;
}
