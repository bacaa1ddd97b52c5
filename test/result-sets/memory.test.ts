import { expect, test } from 'vitest';
import { defaultLimits } from '../../core/config/limits.js';
import { MemoryResultSets } from '../../core/result-sets/memory.js';

const setOf = (uid, tokens = ['0:a']) => ({
  uid,
  databases: ['default'],
  plan: { kind: 'anyToken', tokens },
  order: [],
  count: 1,
  first: { refs: ['1:1'] },
  expiresAt: Number.POSITIVE_INFINITY,
});
const large = Array(1000).fill('0:word');

test.each([
  ['long plans', (store, key) => store.put(key, setOf(key.name, large), true)],
  [
    'deep Presents',
    async (store, key) => {
      await store.put(key, setOf(key.name), true);
      await store.pinWindow(key, setOf(key.name), 1, { refs: Array(5000).fill('1:12345') });
    },
  ],
])(
  'a client that fills the memory with %s loses its own oldest sets, and nobody else any',
  async (_, fill) => {
    const store = new MemoryResultSets({ ...defaultLimits, resultSetBytes: 100_000 });
    const kept = async (owner, names) =>
      (await Promise.all(names.map((name) => store.get({ owner, name })))).map(Boolean);
    await store.put({ owner: 'modest', name: 'a' }, setOf('a'), true);
    for (const name of 'abcde') await fill(store, { owner: 'greedy', name });
    expect(await kept('greedy', [...'abcde'])).toEqual([false, false, false, true, true]);

    await store.deleteAll('greedy');
    for (const name of 'xy') await fill(store, { owner: 'next', name });
    expect([await kept('next', [...'xy']), await kept('modest', ['a'])]).toEqual([[true, true], [true]]);
  },
);
