import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { catalogBackend } from '../../../core/backend/catalog/backend.js';
import { catalogPath, SqliteCatalog } from '../../../core/catalog/sqlite/catalog.js';
import { Engine } from '../../../core/catalog/sqlite/engine.js';
import { resolveConfig } from '../../../core/config/config.js';
import { parsePqf } from '../../../core/query/pqf.js';
import { MemoryResultSets } from '../../../core/result-sets/memory.js';
import { puts } from '../../support/catalog.js';
import { scratchDirectory, zedgate } from '../../support/processes.js';
import { record } from '../../support/records.js';
import { anyone as caller } from '../../support/searching.js';

const config = resolveConfig();
const books = (from, count, edition = 'first') =>
  puts(
    Array.from({ length: count }, (_, at) => from + at).map((number) =>
      record(
        `001 B"${number} #`,
        `245 04 $a The C# e-mail word${number % 700} Müller 红楼, ${edition}`,
        `650  0 $a Topic ${number % 50} $z Ohio`,
      ),
    ),
  );
const first = books(0, 2000);
const later = [...books(1990, 30, 'second'), ...books(5, 3).map(({ id }) => ({ action: 'delete', id }))];

function opened(data = scratchDirectory()) {
  const catalog = new SqliteCatalog(data, config);
  const sqlite = new Database(catalogPath(data));
  onTestFinished(() => catalog.close().then(() => void sqlite.close()));
  const backend = catalogBackend({ catalog, config, resultSets: new MemoryResultSets(config.limits) });
  const searches = [
    'first',
    'second',
    '@attr 5=1 word1',
    '@attr 5=2 d12',
    '@attr 1=21 @attr 6=3 "topic 5 ohio"',
  ];
  const scans = ['@attr 1=4 first', '@attr 1=21 @attr 6=3 topic', '@attr 1=12 B', '@attr 1=1016 word5'];
  const request = { caller, databases: ['Default'] };
  return {
    data,
    catalog,
    isFilling: () => sqlite.prepare('SELECT isFilling FROM copies').pluck().get() === 1,
    terms: () => sqlite.prepare('SELECT * FROM terms_1').all(),
    answers: () =>
      Promise.all([
        ...searches.map(async (pqf) => (await backend.search({ ...request, query: parsePqf(pqf) })).count),
        ...scans.map((pqf) =>
          backend.scan({ ...request, start: parsePqf(pqf), count: 12, position: 5, step: 0 }),
        ),
      ]),
  };
}

/** Small batches count their own tokens. */
async function counted(changes) {
  const site = opened();
  const writer = await site.catalog.openWriter('Default');
  for (let at = 0; at < changes.length; at += 500) await writer.write(changes.slice(at, at + 500));
  expect(site.isFilling()).toBe(false);
  await writer.commit();
  return site;
}

test('a first load answers as any other database does, while it runs and afterwards', async () => {
  const [site, reference] = [opened(), await counted([...books(3000, 10), ...first, ...later])];
  const writer = await site.catalog.openWriter('Default');
  await writer.write(books(3000, 10));
  await writer.write(first);
  const update = await site.catalog.openWriter('Default');
  await update.write(later);
  await update.commit();
  const expected = await reference.answers();
  expect(expected.slice(0, 2)).toEqual([1997, 30]);
  expect([site.isFilling(), await site.answers()]).toEqual([true, expected]);
  await writer.commit();
  expect([site.isFilling(), await site.answers()]).toEqual([false, expected]);
  expect(site.terms()).toEqual(reference.terms());
});

test('a batch is counted once, even if the filling starts or ends after it was analysed', async () => {
  const [site, reference] = [opened(), await counted([...first, ...books(3000, 10), ...later])];
  const engine = new Engine(catalogPath(site.data), config);
  onTestFinished(() => engine.close());
  const copy = engine.openCopy('Default', false);
  for (const [number, changes] of [books(3000, 10), first, later].entries())
    engine.prepareBatch(number, copy, changes);
  engine.applyBatch(1);
  engine.applyBatch(0);
  engine.tidy(copy, 2000);
  engine.applyBatch(2);
  expect(site.terms()).toEqual(reference.terms());
});

// What format 3 left of a load that was killed after writing `first`. Never write it again.
test('a catalog whose first load was killed answers, and the next load completes its counts', async () => {
  const data = scratchDirectory();
  const fixture = readFileSync(new URL('fixtures/format-3-filling.sqlite.gz', import.meta.url));
  writeFileSync(catalogPath(data), gunzipSync(fixture));
  const [site, expected] = [opened(data), await (await counted(first)).answers()];
  expect([site.isFilling(), await site.answers()]).toEqual([true, expected]);
  const writer = await site.catalog.openWriter('Default');
  await writer.write(first);
  await writer.commit();
  expect([site.isFilling(), await site.answers()]).toEqual([false, expected]);
});

test('a sync that changes nothing completes the counts of a first load that was killed', async () => {
  const [site, reference] = [opened(), await counted(first)];
  await (await site.catalog.openWriter('Default')).write(first);
  expect(site.isFilling()).toBe(true);
  const input = first.map(({ stored }) => stored).join('');
  const { stdout } = await zedgate(['load', '--data', site.data, '--sync', '-'], { input });
  expect(stdout).toContain('0 added, 0 changed, 2000 unchanged, 0 removed');
  expect(site.isFilling()).toBe(false);
  expect(site.terms()).toEqual(reference.terms());
});
