import { beforeAll, expect, test } from 'vitest';
import type { Backend } from '../../core/backend/backend.js';
import { catalogBackend } from '../../core/backend/catalog/backend.js';
import type { Catalog } from '../../core/catalog/catalog.js';
import { parseIso2709 } from '../../core/marc/iso2709.js';
import type { MarcRecord } from '../../core/marc/record.js';
import { compileQuery } from '../../core/query/compile/query.js';
import { IndexMap } from '../../core/query/index-map.js';
import { MemoryResultSets } from '../../core/result-sets/memory.js';
import { idOf, puts, write } from '../support/catalog.js';
import {
  book,
  config,
  find,
  idsOf,
  openSearchEngine,
  sqliteEngine,
  title,
  titleTokens,
} from '../support/engines.js';
import { generatedQueries, seededRandom, term } from '../support/generated-queries.js';
import { describeOnOpenSearch } from '../support/opensearch.js';
import { gpoBytes, splitRecords } from '../support/records.js';
import { testData } from '../support/tools.js';

const bothEngines = () =>
  Promise.all([sqliteEngine, openSearchEngine].map(async (engine) => (await engine.place())()));

describeOnOpenSearch([testData], 'both engines, on real records', () => {
  const databases = ['first', 'second'];
  const caller = { association: 'one', protocol: 'z3950' };
  let records: MarcRecord[];
  let catalogs: Catalog[];
  let backends: Backend[];

  beforeAll(async () => {
    records = splitRecords(gpoBytes(2))
      .filter((_, at) => at % 5 === 0)
      .map(parseIso2709);
    catalogs = await bothEngines();
    const loads = catalogs.map(async (catalog) => {
      await write(catalog, 'first', puts(records.slice(0, 3000)));
      await write(catalog, 'second', puts(records.slice(2900)));
      await write(
        catalog,
        'first',
        records.slice(0, 100).map((one) => ({ action: 'delete', id: idOf(one) })),
      );
    });
    await Promise.all(loads);
    backends = catalogs.map((catalog) =>
      catalogBackend({ catalog, config, resultSets: new MemoryResultSets(config.limits) }),
    );
  });

  async function expectEqual(sides, ask, about) {
    const [reference, answer] = await Promise.all(sides.map(ask));
    expect(answer, JSON.stringify(about)).toEqual(reference);
    return reference;
  }

  test('1,000 generated queries have the same hits', { timeout: 600_000 }, async () => {
    const indexMap = new IndexMap(config.indexes);
    // Fetching every hit of every query would take most of the time, so each ref is looked up once.
    const names = new Map();
    async function hitsOf(catalog, query) {
      const expand = (pattern, limit) => catalog.expand(databases, pattern, limit);
      const plan = await compileQuery(query, { indexMap, limits: config.limits, expand });
      const { count, refs } = await catalog.search({ databases, plan, order: [], limit: 5000 });
      const unknown = refs.filter((ref) => !names.has(ref));
      for (const [at, id] of (await idsOf(catalog, unknown)).entries()) names.set(unknown[at], id);
      return { count, ids: refs.map((ref) => names.get(ref)).sort() };
    }
    let withHits = 0;
    for (const query of generatedQueries(records, 1000)) {
      const { count } = await expectEqual(catalogs, (catalog) => hitsOf(catalog, query), query);
      if (count > 0) withHits++;
    }
    expect(withHits).toBeGreaterThan(700);
  });

  test('sorted results are the same, past the first window too', async () => {
    const { below, pick } = seededRandom(2);
    for (const query of [...generatedQueries(records, 60, 2), ...Array(20).fill(term('united states'))]) {
      const fields = ['title', 'author', 'date', 'callNumber', 'localNumber', 'relevance'];
      const sort = Array.from({ length: 1 + below(3) }, () => ({
        by: fields.splice(below(fields.length), 1)[0],
        descending: below(2) === 0,
        caseSensitive: below(2) === 0,
        missing: pick([undefined, 'high', 'low', 'omit', { value: 'M 1990' }]),
      }));
      const ask = async (backend) => {
        const { count } = await backend.search({
          caller,
          databases,
          query,
          sort,
          keep: { name: 'a', replace: true },
        });
        const starts = count > 0 ? [1, Math.ceil(count / 2), count] : [];
        return Promise.all(starts.map((start) => backend.present({ caller, set: 'a', start, count: 25 })));
      };
      await expectEqual(backends, ask, { query, sort });
    }
  });

  // Records that spell one heading differently may each supply its text.
  const withoutDisplay = (reply) =>
    JSON.parse(JSON.stringify(reply, (key, value) => (key === 'display' ? true : value)));

  test('facets are the same', async () => {
    const facets = [21, 1003, 31, 54].map((index) => ({ index, limit: 15 }));
    for (const [at, query] of [term('united'), term('of'), ...generatedQueries(records, 60, 3)].entries()) {
      const request = { caller, databases: databases.slice(at % 2), query, facets };
      await expectEqual(backends, (backend) => backend.search(request).then(withoutDisplay), query);
    }
  });

  test('scans are the same', async () => {
    const { below, pick } = seededRandom(4);
    for (let round = 0; round < 80; round++) {
      const [use, completeness] = pick([
        [4, 1],
        [4, 3],
        [1003, 3],
        [21, 3],
        [1016, 1],
        [12, 1],
        [31, 1],
      ]);
      const text =
        use === 31
          ? String(1950 + below(80))
          : pick(['0', '0009', 'a', 'env', 'united states', 'water', 'zzz']);
      const request = {
        caller,
        databases,
        start: term(text, { 1: use, 6: completeness }),
        count: 12,
        position: below(14),
        step: below(2),
      };
      const { entries } = await expectEqual(
        backends,
        (backend) => backend.scan(request).then(withoutDisplay),
        request,
      );
      if (text === 'env' && use !== 12) expect(entries).toHaveLength(12);
    }
  });
});

describeOnOpenSearch([], 'both engines, on titles of three words repeated', () => {
  test('proximity has the same hits', async () => {
    const { below, pick } = seededRandom(5);
    const words = (most) => Array.from({ length: 1 + below(most) }, () => pick(['a', 'b', 'c'])).join(' ');
    const books = Array.from({ length: 200 }, (_, n) => book(n, words(9), `246 3  $a ${words(5)}`));
    const catalogs = await bothEngines();
    for (const catalog of catalogs) await write(catalog, 'books', puts(books));
    const phrases = () => Array.from({ length: 1 + below(3) }, () => titleTokens(words(3)));
    for (let round = 0; round < 200; round++) {
      const minGap = below(4);
      const maxGap = pick([undefined, minGap, minGap + below(4)]);
      const plan = {
        kind: 'near',
        first: phrases(),
        second: phrases(),
        minGap,
        maxGap,
        boundary: title.boundary,
      };
      const [reference, answer] = await Promise.all(catalogs.map((catalog) => find(catalog, plan)));
      expect(answer, JSON.stringify(plan)).toEqual(reference);
    }
  });
});
