// Each text file in a folder is a database, and each of its lines a record.
//   node examples/line-server/server.js
//   zedgate search localhost:2100/planets rings --syntax sutrs
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createServer, Diagnostic } from 'zedgate';

const folder = process.env.LINES_FOLDER ?? join(import.meta.dirname, 'texts');

async function databaseNames() {
  return (await readdir(folder)).filter((file) => file.endsWith('.txt')).map((file) => file.slice(0, -4));
}

async function linesOf(name) {
  // Choosing from the listing keeps a name such as ../secret from reaching the file system.
  const database = (await databaseNames()).find((known) => known.toLowerCase() === name.toLowerCase());
  if (!database) throw new Diagnostic(235, name);
  const lines = (await readFile(join(folder, `${database}.txt`), 'utf8')).split(/\r?\n/);
  return lines.filter((text) => text.trim()).map((text) => ({ database, text }));
}

function matches(query, text) {
  switch (query.kind) {
    case 'term':
      return text.toLowerCase().includes(query.term.toLowerCase());
    case 'and':
      return matches(query.left, text) && matches(query.right, text);
    case 'or':
      return matches(query.left, text) || matches(query.right, text);
    case 'not':
      return matches(query.left, text) && !matches(query.right, text);
    default:
      throw new Diagnostic(query.kind === 'set' ? 'resultSetOperandUnsupported' : 'unsupportedOperator');
  }
}

await createServer({
  async search({ databases, query }) {
    const lines = (await Promise.all(databases.map(linesOf))).flat();
    const hits = lines.filter(({ text }) => matches(query, text));
    return { count: hits.length, data: hits };
  },
  fetch: ({ data, position }) => data[position - 1],
  explain: async () => (await databaseNames()).map((name) => ({ name })),
}).run();
