import { randomUUID } from 'node:crypto';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import type { ResultSetStore, SetKey } from '../../core/result-sets/store.js';
import { config, openSearchEngine, sqliteEngine } from '../support/engines.js';
import { randomTexts, resultSet } from './sets.js';

describe.each([
  ['in memory', sqliteEngine],
  ['in DynamoDB', openSearchEngine],
])('result sets %s', (_name, engine) => {
  let store: ResultSetStore;
  let key: SetKey;
  beforeAll(async () => {
    store = await engine.resultSets();
  });
  beforeEach(() => {
    key = { owner: randomUUID(), name: 'default' };
  });

  test('a set comes back as it was put, and is replaced only on request', async () => {
    const [first, second] = [resultSet(), resultSet({ encoding: 'marc8' })];
    expect(await store.get(key)).toBeUndefined();
    expect([await store.put(key, first, false), await store.put(key, second, false)]).toEqual([true, false]);
    expect(await store.get(key)).toEqual(first);
    expect(await store.put(key, second, true)).toBe(true);
    expect(await store.get(key)).toEqual(second);
  });

  test('deleting frees the name', async () => {
    await store.put(key, resultSet(), true);
    expect([await store.delete(key), await store.get(key), await store.delete(key)]).toEqual([
      true,
      undefined,
      false,
    ]);
    expect(await store.put(key, resultSet(), false)).toBe(true);
  });

  test('an expired set does not exist', async () => {
    const expired = () => store.put(key, resultSet({ expiresAt: Date.now() - 1 }), true);
    await expired();
    expect([await store.get(key), await store.delete(key)]).toEqual([undefined, false]);
    await expired();
    expect(await store.put(key, resultSet(), false)).toBe(true);
  });

  test("no owner or name reaches another's set", async () => {
    const texts = ['', 'a', 'A', 'a#', '#a', 'a\0', ':sequence', '\ud800', '\ufffd', '漢'.repeat(700)];
    const keys = texts.flatMap((owner) =>
      texts.slice(0, owner === 'a' ? 10 : 3).map((name) => ({ owner, name })),
    );
    for (const [count, one] of keys.entries())
      expect(await store.put(one, resultSet({ count }), false)).toBe(true);
    await store.deleteAll('A');
    for (const [count, one] of keys.entries())
      expect((await store.get(one))?.count).toBe(one.owner === 'A' ? undefined : count);
  });

  test('of two that pin a window at once, both get the same page', async () => {
    const set = resultSet();
    await store.put(key, set, true);
    expect(await store.getWindow(key, set, 1)).toBeUndefined();
    const pages = ['x', 'y'].map((ref) => ({ refs: [ref], cursor: [ref] }));
    const [first, second] = await Promise.all(pages.map((page) => store.pinWindow(key, set, 1, page)));
    expect(pages).toContainEqual(first);
    expect([second, await store.getWindow(key, set, 1), await store.getWindow(key, set, 2)]).toEqual([
      first,
      first,
      undefined,
    ]);
    expect(await store.getWindow({ ...key, owner: 'another' }, set, 1)).toBeUndefined();

    const next = resultSet();
    await store.put(key, next, true);
    expect(await store.getWindow(key, next, 1)).toBeUndefined();
  });

  test('a plan of a megabyte and a full window are kept whole', async () => {
    const set = resultSet({ plan: { kind: 'anyToken', tokens: randomTexts(10_000, 100) } });
    const page = { refs: randomTexts(5000, 30), cursor: randomTexts(6, 3000) };
    await store.put(key, set, true);
    await store.pinWindow(key, set, 3, page);
    expect([await store.get(key), await store.getWindow(key, set, 3)]).toEqual([set, page]);
  });

  test('a client that never deletes loses its oldest sets, and keeps the newest', async () => {
    const keys = Array.from({ length: config.limits.resultSets + 60 }, (_, sequence) => ({
      ...key,
      name: `s${sequence}`,
      sequence,
    }));
    for (const one of keys) await store.put(one, resultSet({ uid: one.name }), true);
    expect(await store.get(keys[0])).toBeUndefined();
    expect(await store.get(keys[60])).toMatchObject({ uid: 's60' });
    await store.deleteAll(key.owner);
    expect(await Promise.all(keys.slice(60).map((one) => store.get(one)))).not.toContainEqual(
      expect.anything(),
    );
  });
});
