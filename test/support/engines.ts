import { afterAll } from 'vitest';
import type { Catalog } from '../../core/catalog/catalog.js';
import { OpenSearchCatalog } from '../../core/catalog/opensearch/catalog.js';
import { SqliteCatalog } from '../../core/catalog/sqlite/catalog.js';
import { resolveConfig } from '../../core/config/config.js';
import { toStored } from '../../core/marc/stored.js';
import { IndexMap } from '../../core/query/index-map.js';
import { boundaryToken, headingPrefix, tokenPrefix } from '../../core/query/tokens.js';
import { DynamoResultSets } from '../../core/result-sets/dynamodb.js';
import { MemoryResultSets } from '../../core/result-sets/memory.js';
import { scratchTable } from './dynamodb.js';
import { describeOnOpenSearch, openSearchUrl, scratchPrefix } from './opensearch.js';
import { scratchDirectory } from './processes.js';
import { record } from './records.js';
import { describeWith } from './tools.js';

export const config = resolveConfig({});

export type Opener = (settings?: typeof config, options?: object) => Catalog;

const opened: Catalog[] = [];
afterAll(() => Promise.all(opened.map((catalog) => catalog.close())));

function closedLater(catalog: Catalog) {
  opened.push(catalog);
  return catalog;
}

/** `place` makes an empty catalog, and gives a function that opens it as one more process would. */
export const sqliteEngine = {
  async place() {
    const directory = scratchDirectory();
    return (settings = config) => closedLater(new SqliteCatalog(directory, settings));
  },
  resultSets: async () => new MemoryResultSets(config.limits),
};

export const openSearchEngine = {
  async place(prefix = scratchPrefix()) {
    const url = await openSearchUrl();
    return (settings = config, options = {}) =>
      closedLater(new OpenSearchCatalog({ url, prefix, retryMilliseconds: 1, ...options }, settings));
  },
  resultSets: async () => new DynamoResultSets(await scratchTable(), config.limits),
};

export function describeEngines(name, body: (engine: typeof sqliteEngine) => void) {
  describeWith([], `${name}, on SQLite`, () => body(sqliteEngine));
  describeOnOpenSearch([], `${name}, on OpenSearch`, () => body(openSearchEngine));
}

const index = (name) => new IndexMap(config.indexes).require(name);
export const title = {
  word: tokenPrefix(index('title')),
  heading: headingPrefix(index('title')),
  boundary: boundaryToken(index('title')),
};
export const localNumberPrefix = tokenPrefix(index(12));

export const book = (id, text, ...more) => record(`001 ${id}`, `245 00 $a ${text}`, ...more);

export const change = (action, id, text?, stamp?) => ({
  action,
  id,
  stored: text && toStored(book(id, text)),
  stamp,
});

/** Tokens of the title index; `|` is a field's boundary. */
export const titleTokens = (words: string) =>
  words.split(' ').map((word) => (word === '|' ? title.boundary : title.word + word));
export const phrase = (words: string, prefix = false) => ({
  kind: 'phrase',
  tokens: titleTokens(words),
  prefix,
});

/** The 001 of each ref's record; undefined where there is none. */
export async function idsOf(catalog: Catalog, refs) {
  return (await catalog.fetch(refs)).map((found) => found?.stored.split('\x1e')[1]);
}

export async function find(catalog: Catalog, plan, { databases = ['books'], order = [] } = {}) {
  return idsOf(catalog, (await catalog.search({ databases, plan, order, limit: 5000 })).refs);
}
