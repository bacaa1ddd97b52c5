// A SQL table as a MARC catalog named `books`, with sorting and browsing.
//   node examples/sql-catalog/server.js
//   zedgate search localhost:2100/books '@attr 1=1003 austen'
import { readFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { createServer, Diagnostic } from 'zedgate';
import { attribute, columnOf, orderSql, whereSql } from './sql.js';

const amongIds = 'id IN (SELECT value FROM json_each(?))';
let sqlite;

function checkDatabases(names) {
  const unknown = names.find((name) => name.toLowerCase() !== 'books');
  if (unknown !== undefined) throw new Diagnostic('unknownDatabase', unknown);
}

function hits(where, parameters, keys) {
  const select = sqlite.prepare(`SELECT id FROM books WHERE ${where} ORDER BY ${orderSql(keys)}`);
  const ids = select.pluck().all(parameters);
  return { count: ids.length, data: ids };
}

function marcOf({ id, author, title, year }) {
  const field = (tag, indicators, code, value) => ({ tag, indicators, subfields: [{ code, value }] });
  const fields = [
    { tag: '001', value: String(id) },
    field('100', '1 ', 'a', author),
    field('245', '10', 'a', title),
    field('264', ' 1', 'c', String(year)),
  ];
  return { leader: '00000nam a2200000 i 4500', fields };
}

await createServer({
  start() {
    sqlite = new Database(':memory:').exec(readFileSync(new URL('books.sql', import.meta.url), 'utf8'));
  },
  stop: () => sqlite.close(),
  explain: () => [{ name: 'books', title: 'Books in a SQL table' }],

  search({ databases, query, sets, sort }) {
    checkDatabases(databases);
    const parameters = [];
    return { ...hits(whereSql(query, sets, parameters), parameters, sort), sorted: true };
  },
  sort: ({ inputs, keys }) => hits(amongIds, [JSON.stringify(inputs.flatMap(({ data }) => data))], keys),

  // One SELECT for each range of records, not one for each record.
  present({ data, start, count }) {
    const ids = JSON.stringify(data.slice(start - 1, start - 1 + count));
    const rows = sqlite.prepare(`SELECT * FROM books WHERE ${amongIds}`).all(ids);
    return new Map(rows.map((row) => [row.id, row]));
  },
  fetch({ data, position, prepared }) {
    const row = prepared.get(data[position - 1]);
    if (!row) throw new Diagnostic('recordDeleted', undefined, { surrogate: true });
    return { database: 'books', marc: marcOf(row) };
  },

  scan({ databases, query, count, position, step, set }) {
    checkDatabases(databases);
    if (step > 0) throw new Diagnostic('unsupportedStepSize', step);
    if (set !== undefined) throw new Diagnostic('unsupportedTermList', 'within a result set');
    const term = `CAST(${columnOf(attribute(query, 1) ?? 'title')} AS TEXT) COLLATE NOCASE`;
    const list = (comparison, direction, limit) =>
      sqlite
        .prepare(
          `SELECT ${term} AS term, count(*) AS count FROM books WHERE term ${comparison} ?
           GROUP BY term ORDER BY term ${direction} LIMIT ?`,
        )
        .all(query.term, limit);
    const before = list('<', 'DESC', Math.max(0, position - 1)).reverse();
    const after = list(position === 0 ? '>' : '>=', 'ASC', count - before.length);
    return { entries: [...before, ...after], position: Math.min(position, before.length + 1) };
  },
}).run();
