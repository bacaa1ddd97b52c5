import { afterEach, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import type { Catalog } from '../../../core/catalog/catalog.js';
import { termDocumentId } from '../../../core/catalog/opensearch/documents.js';
import { everything } from '../../../core/query/plan.js';
import { puts, write } from '../../support/catalog.js';
import { book, change, config, find, type Opener, openSearchEngine, phrase } from '../../support/engines.js';
import { type FaultProxy, faultProxy, loseAnswer } from '../../support/fault-proxy.js';
import { seededRandom } from '../../support/generated-queries.js';
import { describeOnOpenSearch, openSearchUrl, scratchPrefix } from '../../support/opensearch.js';

/** Passes on only a bulk request's first half, and refuses the rest item by item. */
async function throttleHalf(forward, { body }) {
  const pairs = body.match(/.*\n.*\n/g);
  const half = Math.ceil(pairs.length / 2);
  const reply = await forward(pairs.slice(0, half).join(''));
  const refused = { create: { status: 429, error: { type: 'rejected_execution_exception' } } };
  return { ...reply, body: { items: [...reply.body.items, ...pairs.slice(half).map(() => refused)] } };
}

test('a long term keeps the id that each format has stored it under', () => {
  const ids = [1, 2, 3, 4].map((format) => termDocumentId(`x=${'sea '.repeat(10)}water`, format));
  expect(ids).toEqual([...Array(3).fill('T9z0gqApB2dg6YMYhPRcHRE'), 'T9z0gqApB2dg6YMY']);
});

describeOnOpenSearch([], 'writing to OpenSearch', () => {
  let url: string;
  let prefix: string;
  let proxy: FaultProxy;
  let open: Opener;
  let catalog: Catalog;
  beforeAll(async () => {
    url = await openSearchUrl();
    proxy = await faultProxy(url);
  });
  beforeEach(async () => {
    prefix = scratchPrefix();
    open = await openSearchEngine.place(prefix);
    catalog = open(config, { url: proxy.url });
    proxy.take();
  });
  afterEach(() => {
    vi.useRealTimers();
    return proxy.heal();
  });
  const indexes = async () => Object.keys(await (await fetch(`${url}/${prefix}.*/_alias`)).json());
  const inserts = Array.from({ length: 8 }, (_, n) => change('insert', `r${n}`, `Title t${n}`));

  test('an older change is stale, even after a deletion or a reload, and an equal one is applied', async () => {
    const steps = [
      [change('put', 'a', 'First', 10), 'added'],
      [change('put', 'a', 'First', 30), 'replaced'],
      [change('put', 'a', 'Second', 20), 'stale'],
      [change('delete', 'a', undefined, 20), 'stale'],
      [change('put', 'a', 'Third', 30), 'replaced'],
      [change('delete', 'b', undefined, 50), 'absent'],
      [change('put', 'b', 'First', 40), 'stale'],
      [change('put', 'c', 'First', Date.now() + 60_000), 'added'],
      [change('delete', 'c'), 'deleted'],
    ];
    for (const [one, outcome] of steps) expect(await write(catalog, 'books', [one])).toEqual([outcome]);
    expect(
      await write(
        catalog,
        'batch',
        steps.map(([one]) => one),
      ),
    ).toEqual(steps.map(([, outcome]) => outcome));
    for (const name of ['books', 'batch'])
      expect(await catalog.count([name], [everything, phrase('third')])).toEqual([1, 1]);
  });

  test('files loaded at once, twice and in any order leave the latest change to each record', async () => {
    const { below } = seededRandom(1);
    const files = [3, 1, 4, 2].map((stamp) =>
      Array.from({ length: 50 }, (_, n) => change(below(3) ? 'put' : 'delete', `r${n}`, `v${stamp}`, stamp)),
    );
    await Promise.all([...files, ...files].map((file) => write(open(), 'books', file)));
    const ids = files[2]
      .filter(({ action }) => action === 'put')
      .map(({ id }) => id)
      .sort();
    for (const plan of [everything, phrase('v4')]) expect((await find(catalog, plan)).sort()).toEqual(ids);
    expect(await indexes()).toHaveLength(1);
  });

  test.each([
    ['items refused with 429', throttleHalf],
    ['lost answers', loseAnswer],
    ['requests refused with 429', () => ({ status: 429, body: 'Too Many Requests' })],
  ])('%s lose nothing, and the outcomes stay right', async (_name, fault) => {
    let calls = 0;
    proxy.inject('POST _bulk', 99, (forward, seen) => (++calls % 3 ? fault(forward, seen) : forward()));
    expect(await write(catalog, 'books', inserts)).toEqual(inserts.map(() => 'added'));
    expect(await find(catalog, everything)).toEqual(inserts.map(({ id }) => id));
    const pattern = { prefix: phrase('t').tokens[0], mask: '\ufdd1' };
    expect(await catalog.expand(['books'], pattern, 99)).toHaveLength(8);
  });

  test('lost answers to making and swapping a copy do no harm', async () => {
    for (const action of ['PUT index', 'POST _aliases', 'POST _refresh']) proxy.inject(action, 1, loseAnswer);
    await write(catalog, 'books', inserts);
    await write(catalog, 'books', inserts.slice(0, 1), { replace: true });
    expect(await find(catalog, everything)).toEqual(['r0']);
    expect(await indexes()).toHaveLength(1);
  });

  test('after a lasting fault nothing more is written, and the old copy goes on serving', async () => {
    await write(catalog, 'books', inserts.slice(0, 1));
    const writer = await catalog.openWriter('books', { replace: true });
    proxy.inject('POST _bulk', 9, () => ({ status: 503, body: {} }));
    const failed = { code: 'temporaryError' };
    await expect(writer.write(inserts)).rejects.toMatchObject(failed);
    await expect(writer.write(inserts)).rejects.toMatchObject(failed);
    await expect(writer.commit()).rejects.toMatchObject(failed);
    await writer.abort();
    expect(await find(catalog, everything)).toEqual(['r0']);
    expect(await indexes()).toHaveLength(1);
  });

  test('an index that is read-only, as on a full disk, fails the load and rejects no record', async () => {
    const writer = await catalog.openWriter('books');
    const body = JSON.stringify({ 'index.blocks.write': true });
    await fetch(`${url}/${prefix}.*/_settings`, {
      method: 'PUT',
      headers: { 'content-type': 'application/json' },
      body,
    });
    await expect(writer.write(inserts)).rejects.toMatchObject({
      cause: { message: expect.stringContaining('cluster_block') },
    });
  });

  test('a record that OpenSearch refuses is rejected alone, and large batches go in several requests', async () => {
    const large = Array.from({ length: 12 }, (_, n) =>
      book(`big${n}`, 'Big', `999    $z ${'x'.repeat(1e6)}`),
    );
    const outcomes = await write(catalog, 'books', puts([book('i'.repeat(40_000), 'Bad'), ...large]));
    expect(outcomes).toEqual([{ rejected: expect.stringContaining('32766') }, ...large.map(() => 'added')]);
    expect(Math.max(...proxy.seen.map(({ body }) => Buffer.byteLength(body)))).toBeLessThan(5.1e6);
  });

  test("a load has at most 3 MB under way, which leaves AWS's smallest node room for searches", async () => {
    let [underWay, most] = [0, 0];
    proxy.inject('POST _bulk', 999, async (forward, { body }) => {
      underWay += Buffer.byteLength(body);
      most = Math.max(most, underWay);
      return forward().finally(() => {
        underWay -= Buffer.byteLength(body);
      });
    });
    const writer = await catalog.openWriter('books');
    const batchOf = (batch) =>
      puts(
        Array.from({ length: 500 }, (_, n) => book(`r${batch}-${n}`, 'Any', `999    $z ${'x'.repeat(8000)}`)),
      );
    await Promise.all(Array.from({ length: writer.concurrency }, (_, batch) => writer.write(batchOf(batch))));
    expect(most).toBeGreaterThan(900_000);
    expect(most).toBeLessThanOrEqual(3_000_000);
  });

  test('a copy left by a load that died is dropped a day later, and a live one never', async () => {
    await write(catalog, 'books', inserts);
    await catalog.openWriter('books', { replace: true });
    await write(catalog, 'other', [], { replace: true });
    expect(await indexes()).toHaveLength(3);
    vi.setSystemTime(Date.now() + 25 * 3600_000);
    await write(catalog, 'other', [], { replace: true });
    expect(await indexes()).toHaveLength(2);
    expect(await find(catalog, everything)).toHaveLength(8);
  });

  test('a later format is explained, and neither read nor written', async () => {
    await write(catalog, 'books', inserts);
    const body = JSON.stringify({ _meta: { format: 99, name: 'books' } });
    await fetch(`${url}/${prefix}.*/_mapping`, {
      method: 'PUT',
      headers: { 'content-type': 'application/json' },
      body,
    });
    const advice = /books has format 99 and this zedgate reads \d/;
    await expect(find(open(), everything)).rejects.toThrow(advice);
    await expect(open().openWriter('books', { replace: true })).rejects.toThrow(advice);
  });
});
