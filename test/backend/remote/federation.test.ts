import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { catalogBackend } from '../../../core/backend/catalog/backend.js';
import { handlersBackend } from '../../../core/backend/handlers/backend.js';
import { locate } from '../../../core/backend/union/reading.js';
import { scanMembers } from '../../../core/backend/union/scan.js';
import { resolveConfig } from '../../../core/config/config.js';
import { parsePqf } from '../../../core/query/pqf.js';
import { DynamoResultSets } from '../../../core/result-sets/dynamodb.js';
import { MemoryResultSets } from '../../../core/result-sets/memory.js';
import { puts, write } from '../../support/catalog.js';
import { scratchTable } from '../../support/dynamodb.js';
import { book } from '../../support/engines.js';
import {
  mockZ3950,
  numbered,
  positions,
  presenting,
  refusing,
  surrogate,
} from '../../support/mock-servers.js';
import { clientOf, startProxy } from '../../support/proxy.js';
import { idsOf, refusalOf } from '../../support/searching.js';
import { fetchSru } from '../../support/sru.js';

const shelf = (prefix, ...titles) => titles.map((title, at) => book(prefix + (at + 1), `${title} water`));
const all = ['b1', 'l1', 's1', 'b2', 'l2', 's2', 'l3', 's3', 'l4'];
const byTitle = ['l2', 'b2', 's1', 'l4', 's3', 'b1', 'l1', 's2', 'l3'];

let proxy: Awaited<ReturnType<typeof startProxy>>;
let settings: object;
beforeAll(async () => {
  const far = await startProxy(
    {},
    { L: shelf('l', 'Gulf', 'Alpine', 'Mill', 'Deep'), S: shelf('s', 'Cold', 'Hard', 'Écluse') },
  );
  settings = {
    databases: {
      Books: {},
      Law: { remote: `${far.address}/L` },
      State: { remote: `${far.url}/S` },
      Down: { remote: { address: `${far.address}/L`, user: 'me', password: { env: 'NOT_SET' } } },
    },
    aliases: {
      All: { databases: ['Books', 'Law', 'State'] },
      Strict: { databases: ['Books', 'Down'] },
      Most: { databases: ['Books', 'Down', 'Law'], partial: true },
    },
    limits: { remoteSortRecords: 9, resultSets: 6 },
  };
  proxy = await startProxy(settings, { Books: shelf('b', 'Fresh', 'Bath'), Maps: shelf('m', 'Sea') });
});

test('members take turns, whatever their counts', () => {
  for (const counts of [[0, 3], [2, 2, 2], [5, 0, 1, 3], [1]]) {
    const turns = [1, 2, 3, 4, 5].flatMap((position) =>
      counts.flatMap((count, member) => (position <= count ? { member, position } : [])),
    );
    expect(turns.map((_, offset) => locate(counts, offset))).toEqual(turns);
  }
});

test.each([
  ['@attr 1=16 @attr 6=3', ['qa9 b2', 'qa76 b25', 'qa76 b3', 'qa76.5 b2']],
  ['@attr 1=50 @attr 3=1 @attr 4=1', ['a 13.2', 'a 13.11', 'a 101.1']],
  ['@attr 1=16', ['qa76', 'qa9']],
])('the lists of %s are merged in their order', async (attributes, terms) => {
  const lists = [0, 1].map((side) => ({
    entries: terms.filter((_, at) => at % 2 === side).map((term) => ({ term, count: 1 })),
    position: 1,
  }));
  const request = {
    databases: ['A', 'B'],
    start: parsePqf(`${attributes} a`),
    count: 9,
    position: 1,
    step: 0,
  };
  const { entries } = await scanMembers({ askAll: async () => ({ answers: lists }) }, request);
  expect(entries.map(({ term }) => term)).toEqual(terms);
});

describe('a union of a catalog, a Z39.50 target and an SRU target', () => {
  test('gives each record once, under its own name, in the same order at any page size', async () => {
    const { search, show } = proxy.client();
    expect((await search('All', 'water')).count).toBe(9);
    for (const size of [1, 2, 4, 9]) {
      const ids: string[] = [];
      for (let start = 1; start <= 9; start += size) ids.push(...idsOf(await show(start, size)));
      expect(ids).toEqual(all);
    }
    expect((await show(1, 3)).records.map(({ database }) => database)).toEqual(['Books', 'Law', 'State']);
    expect(await refusalOf(show(10, 1))).toEqual([13, '10']);
    expect((await fetchSru(`${proxy.url}/books+law+state`, { query: 'water', startRecord: 4 })).ids).toEqual(
      all.slice(3),
    );
  });

  test("keeps the catalog's hits while the catalog changes", async () => {
    const { search, show } = proxy.client();
    await search('Maps+Law', 'water');
    await write(proxy.catalog, 'Maps', puts([book('m0', 'More water')]));
    expect(idsOf(await show(1, 3))).toEqual(['m1', 'l1', 'l2']);
  });

  test('sorts across them, up to the limit', async () => {
    const { search, show, call } = proxy.client();
    await search('All', 'water');
    await call('sort', { inputs: ['a'], output: 'b', keys: [{ by: 4 }] });
    await search('All', 'gulf');
    expect([...idsOf(await show(1, 4, 'b')), ...idsOf(await show(5, 9, 'b'))]).toEqual(byTitle);
    const sorted = await fetchSru(`${proxy.url}/All`, { query: 'water sortby dc.title/sort.descending' });
    expect(sorted.ids).toEqual(byTitle.toReversed());
    expect(await refusalOf(search('All+Maps', 'water', 'c', { sort: [{ by: 4 }] }))).toEqual([
      31,
      expect.stringContaining('limits.remoteSortRecords is 9'),
    ]);
  });

  test('merges their scans, with display terms and summed counts', async () => {
    const scan = (pqf, count, position) =>
      proxy.client().call('scan', { databases: ['All'], start: parsePqf(pqf), count, position, step: 0 });
    const headings = await scan('@attr 1=4 @attr 6=3 deep', 4, 2);
    expect(headings.entries.map(({ display }) => display)).toEqual([
      'Cold water',
      'Deep water',
      'Écluse water',
      'Fresh water',
    ]);
    expect(headings.position).toBe(2);
    expect((await scan('@attr 1=4 mill', 5, 1)).entries).toMatchObject([
      { term: 'mill', count: 1 },
      { term: 'water', count: 9 },
    ]);
  });

  test('takes its own set as an operand, and is not mistaken for a set of the catalog', async () => {
    const { search } = proxy.client();
    await search('All', '@or gulf @or cold bath');
    expect((await search('All', '@not @set a gulf', 'b')).count).toBe(2);
    expect((await refusalOf(search('Books', '@set a', 'b')))[0]).toBe(23);
    expect((await refusalOf(search('Law', '@set a', 'b')))[0]).toBe(23);
  });

  test("searching again under one name does not push out the client's other sets", async () => {
    const { search, show } = proxy.client();
    await search('Books', 'water', 'old');
    for (let turn = 0; turn < 8; turn++) await search('All', 'water');
    expect(idsOf(await show(1, 2, 'old'))).toEqual(['b1', 'b2']);
  });

  test('keeps a set for SRU', async () => {
    const kept = await fetchSru(`${proxy.url}/All`, { query: 'water', resultSetTTL: 60, maximumRecords: 0 });
    const query = `cql.resultSetId=${kept.text('resultSetId')}`;
    expect((await fetchSru(`${proxy.url}/All`, { query, startRecord: 2 })).ids).toEqual(all.slice(1));
  });

  test('is read by another process from DynamoDB, where a set of the catalog costs one read as before', async () => {
    const config = resolveConfig(settings);
    const resultSets = new DynamoResultSets(await scratchTable(), config.limits);
    const [one, other] = [1, 2].map(() => catalogBackend({ catalog: proxy.catalog, config, resultSets }));
    const association = 'shared';
    await clientOf(one, { association }).search('All', 'water');
    const { search, show } = clientOf(other, { association, sequence: 5 });
    expect(idsOf(await show(1, 9))).toEqual(all);
    const get = vi.spyOn(resultSets, 'get');
    await search('Books', 'water');
    expect(idsOf(await show(1, 9))).toEqual(['b1', 'b2']);
    expect(get).toHaveBeenCalledTimes(1);
  });

  test('refuses to write to a remote member', async () => {
    const config = resolveConfig(settings);
    const users = async () => ({ clerk: { password: '', read: [], write: ['*'] } });
    const backend = catalogBackend({
      catalog: proxy.catalog,
      config,
      resultSets: new MemoryResultSets(config.limits),
      users,
    });
    const update = { database: 'Law', action: 'delete', records: [{ id: 'l1' }] };
    expect(await refusalOf(clientOf(backend, { user: 'clerk' }).call('update', update))).toEqual([
      222,
      expect.stringContaining('Law is a remote database'),
    ]);
  });
});

describe('a member that fails', () => {
  test('fails the search by name, unless only partial aliases name it', async () => {
    const { search, show } = proxy.client();
    for (const names of ['Strict', 'Most+Down'])
      expect(await refusalOf(search(names, 'water'))).toEqual([2, 'Down has no password set']);
    expect(await refusalOf(search('Books+Law', '@attr 1=9999 x'))).toEqual([114, '9999 (in Books)']);
    expect(await search('Most', 'water')).toMatchObject({
      count: 6,
      missing: [{ detail: 'Down has no password set' }],
    });
    expect(idsOf(await show(1, 3))).toEqual(['b1', 'l1', 'b2']);
  });

  test('is reported beside the records over SRU, and on the page', async () => {
    const answer = await fetchSru(`${proxy.url}/Most`, { query: 'water' });
    expect([answer.count, answer.ids.length, answer.diagnostics]).toEqual([6, 6, [59]]);
    expect(answer.text('details')).toContain('Down');
    const scan = await fetchSru(`${proxy.url}/Most`, { scanClause: 'dc.title=water' });
    expect([scan.texts('value'), scan.diagnostics]).toEqual([['water'], [59]]);
    const page = await (
      await fetch(`${proxy.url}/Most?q=water`, { headers: { accept: 'text/html' } })
    ).text();
    expect(page).toMatch(/These results are incomplete.*Down has no password set.*6 results.*Gulf water/s);
  });

  test('after the search leaves diagnostics in its places', async () => {
    const target = await mockZ3950({ present: (_, { socket }) => void socket.destroy() });
    const config = {
      databases: { Law: { remote: target.zurl } },
      aliases: { Most: { databases: ['Books', 'Law'], partial: true } },
    };
    const { search, show } = (await startProxy(config, { Books: shelf('b', 'Fresh', 'Bath') })).client();
    await search('Most', 'water');
    expect(idsOf(await show(1, 4))).toEqual(['b1', 'temporaryError', 'b2', 'temporaryError']);
    await search('Books+Law', 'water');
    expect(await refusalOf(show(1, 4))).toEqual([2, 'Law cannot be reached']);
  });

  test.each(['search', 'present'])(
    'is the first of the list that refuses a %s, not the fastest',
    async (service) => {
      const slow = await mockZ3950({ [service]: () => sleep(100, refusing(100, 'late')) });
      const fast = await mockZ3950({ [service]: () => refusing(100, 'early') });
      const databases = { Slow: { remote: slow.zurl }, Fast: { remote: fast.zurl } };
      const { search, show } = (await startProxy({ databases })).client();
      expect(await refusalOf(search('Slow+Fast', 'x').then(() => show(1, 4)))).toEqual([
        100,
        'late (in Slow)',
      ]);
    },
  );

  test('is reported without waiting for the members after it', async () => {
    const fast = await mockZ3950({ search: () => refusing(100, 'early') });
    const silent = await mockZ3950({ search: () => undefined });
    const databases = { Fast: { remote: fast.zurl }, Silent: { remote: silent.zurl } };
    const { client, targets } = await startProxy({ databases });
    expect(await refusalOf(client().search('Fast+Silent', 'x'))).toEqual([100, 'early (in Fast)']);
    expect(targets.status('Silent')).toMatchObject({ requests: 0, failures: 0 });
  });

  test('to send a record because it is deleted has it left out of a merged list', async () => {
    const target = await mockZ3950({
      present: (request) =>
        presenting(positions(request).map((at) => (at === 2 ? surrogate(1028) : numbered(at)))),
    });
    const { search, show } = (
      await startProxy({
        databases: { Law: { remote: target.zurl } },
        aliases: { Merged: { databases: ['Law'], merge: true } },
      })
    ).client();
    expect((await search('Merged', 'x')).count).toBe(6);
    expect(idsOf(await show(1, 6))).toEqual(['1', '3', '4', '5', '6', '7']);
  });
});

test("a remote database stands beside a user's handlers, with one name for each set", async () => {
  const handlers = {
    search: () => ({ count: 2 }),
    fetch: ({ position }) => ({ marc: book(`h${position}`, 'Own') }),
  };
  const { search, show, call } = clientOf(handlersBackend(handlers, { config: resolveConfig(settings) }));
  await search('Books+Law', 'water');
  expect(idsOf(await show(1, 5))).toEqual(['h1', 'l1', 'h2', 'l2', 'l3']);
  await expect(search('Books', 'x', 'a', { keep: { name: 'a', replace: false } })).rejects.toMatchObject({
    bib1: 21,
  });
  await search('Books', 'x');
  expect(idsOf(await show(1, 5))).toEqual(['h1', 'h2']);
  await expect(search('Law', 'x', 'a', { keep: { name: 'a', replace: false } })).rejects.toMatchObject({
    bib1: 21,
  });
  await search('Law', 'gulf');
  expect(idsOf(await show(1, 5))).toEqual(['l1']);
  expect((await call('delete', { sets: ['a', 'b'] })).deleted).toEqual([true, false]);
  expect(await refusalOf(show(1, 1))).toEqual([30, 'a']);
});
