import { beforeAll, expect, test } from 'vitest';
import type { Catalog } from '../../../core/catalog/catalog.js';
import { afterAllText } from '../../../core/catalog/terms.js';
import { toStored } from '../../../core/marc/stored.js';
import { allOf, anyOf, everything, nothing, tokenPlan, without } from '../../../core/query/plan.js';
import { escapeValue } from '../../../core/query/tokens.js';
import { puts, write } from '../../support/catalog.js';
import {
  book,
  describeEngines,
  find,
  idsOf,
  localNumberPrefix,
  phrase,
  title,
  titleTokens,
} from '../../support/engines.js';

const longWord = 'я'.repeat(1900);
const books = [
  book('b1', 'Water quality in rivers', '100 1  $a Zola'),
  book('b2', 'Quality water', '246 3  $a Rivers of gold', '100 1  $a Ängel'),
  book('b3', 'Watershed gold', '100 1  $a Zola'),
  book('b4', longWord),
];
const awkwardIds = [
  'a"b',
  'a\\b',
  'a*',
  'a b',
  'A/../_all',
  '{"match_all":{}}',
  'a:b,c',
  'x'.repeat(600),
  '😀',
  '_id',
];
const many = Array.from({ length: 10_300 }, (_, n) => book(`m${n}`, `Common w${n}`));

describeEngines('searching', (engine) => {
  let catalog: Catalog;
  beforeAll(async () => {
    catalog = (await engine.place())();
    await write(catalog, 'Books', puts(books));
    await write(catalog, 'more', puts([book('b1', 'Water again'), book('a0', 'Water', '100 1  $a Zola')]));
    await write(catalog, 'awkward', puts(awkwardIds.map((id) => book(id, 'Awkward'))));
    await write(catalog, 'many', puts(many));
  });
  const near = (first, second, minGap, maxGap?) => ({
    kind: 'near',
    first: first.map(titleTokens),
    second: second.map(titleTokens),
    minGap,
    maxGap,
    boundary: title.boundary,
  });

  test.each([
    ['a word', phrase('water'), ['b1', 'b2']],
    ['a phrase', phrase('water quality'), ['b1']],
    ['no phrase across fields', phrase('water rivers'), []],
    ['a prefix', phrase('water', true), ['b1', 'b2', 'b3']],
    ['a phrase with a prefix', phrase('| wat', true), ['b1', 'b3']],
    ['a whole field', phrase('| quality water |'), ['b2']],
    ['a long word', phrase(longWord), ['b4']],
    ['a long prefix', phrase(longWord.slice(400), true), ['b4']],
    ['any token', { kind: 'anyToken', tokens: titleTokens('gold in absent') }, ['b1', 'b2', 'b3']],
    ['nothing', nothing, []],
    ['everything', everything, ['b1', 'b2', 'b3', 'b4']],
    ['and', allOf([phrase('gold'), phrase('rivers')]), ['b2']],
    ['or', anyOf([phrase('in'), phrase('watershed')]), ['b1', 'b3']],
    ['not', without(phrase('gold'), phrase('rivers')), ['b3']],
    ['near, in one field', near(['water'], ['rivers'], 0), ['b1']],
    ['near, at a distance', near(['water'], ['rivers'], 2, 2), ['b1']],
    ['too near', near(['water'], ['rivers'], 3), []],
    ['too far', near(['water'], ['rivers'], 0, 1), []],
    ['near, from inside a longer phrase', near(['water quality in', 'quality'], ['in'], 0, 3), ['b1']],
  ])('%s', async (_name, plan, ids) => {
    expect(await find(catalog, plan)).toEqual(ids);
    expect(await catalog.count(['books'], [plan, everything])).toEqual([ids.length, 4]);
  });

  test('names ignore case, and a record comes back byte for byte with its database', async () => {
    expect([await catalog.has('BOOKS'), await catalog.has('book'), await catalog.has('*')]).toEqual([
      true,
      false,
      false,
    ]);
    const { refs } = await catalog.search({
      databases: ['BOOKS'],
      plan: phrase('rivers'),
      order: [],
      limit: 9,
    });
    expect(await catalog.fetch([refs[1], refs[0], refs[1]])).toEqual(
      [1, 0, 1].map((at) => ({ database: 'Books', stored: toStored(books[at]) })),
    );
    await expect(find(catalog, everything, { databases: ['books,more'] })).rejects.toMatchObject({
      code: 'unknownDatabase',
    });
  });

  test('no databases have no hits, and a limit of 0 gives the count alone', async () => {
    const request = { plan: everything, order: [], limit: 0 };
    expect(await catalog.search({ ...request, databases: [], limit: 5 })).toEqual({
      count: 0,
      refs: [],
      snapshot: {},
    });
    expect(await catalog.count([], [everything])).toEqual([0]);
    expect(await catalog.search({ ...request, databases: ['books', 'more'] })).toMatchObject({
      count: 6,
      refs: [],
    });
  });

  test.each(awkwardIds)('the id %j is text', async (id) => {
    const plan = tokenPlan(localNumberPrefix + escapeValue(id));
    const { refs } = await catalog.search({ databases: ['awkward'], plan, order: [], limit: 9 });
    expect(await idsOf(catalog, refs)).toEqual([id]);
    expect(Buffer.byteLength(refs[0])).toBeLessThanOrEqual(40);
  });

  async function walk(databases, plan, order, limit) {
    let page = await catalog.search({ databases, plan, order, limit });
    const { count, snapshot } = page;
    const refs = [...page.refs];
    while (refs.length < count && page.cursor) {
      const after = JSON.parse(JSON.stringify(page.cursor));
      const remaining = count - refs.length;
      page = await catalog.page({
        databases,
        plan: { kind: 'asOf', snapshot, plan },
        order,
        limit,
        after,
        remaining,
      });
      refs.push(...page.refs);
    }
    return refs;
  }

  const byAuthor = (descending, missing) => ({ column: 'author', descending, missing });
  const boosts = [
    { plan: phrase('gold'), weight: 3 },
    { plan: phrase('wat', true), weight: 1 },
  ];
  test.each([
    [[byAuthor(false, afterAllText)], 'b2 a0 b1 b3 b1 b4'],
    [[byAuthor(true, ' ')], 'a0 b1 b3 b2 b1 b4'],
    [[byAuthor(false, 'm')], 'b2 b1 b4 a0 b1 b3'],
    [
      [byAuthor(true, afterAllText), { column: 'title', descending: true, missing: ' ' }],
      'b4 b1 b3 b1 a0 b2',
    ],
    [[{ boosts, descending: true }], 'b2 b3 a0 b1 b1 b4'],
    [[{ boosts, descending: false }, byAuthor(false, ' ')], 'b4 b1 a0 b1 b2 b3'],
    [[{ boosts: [], descending: true }], 'a0 b1 b1 b2 b3 b4'],
  ])('order %#, one hit a page', async (order, expected) => {
    const refs = await walk(['more', 'books'], everything, order, 1);
    expect((await idsOf(catalog, refs)).join(' ')).toBe(expected);
    expect(new Set(refs).size).toBe(6);
  });

  test('counts and pages go past 10,000', async () => {
    const refs = await walk(['many'], phrase('common'), [], 5000);
    expect(new Set(refs).size).toBe(10_300);
    expect(await idsOf(catalog, refs.slice(-2))).toEqual(['m10298', 'm10299']);
  });

  test('no truncation is cut short', async () => {
    const tokens = await catalog.expand(['many'], { prefix: `${title.word}w`, mask: '\ufdd0' }, 20_000);
    const plans = [
      phrase('w', true),
      phrase('common w', true),
      { kind: 'anyToken', tokens: tokens.slice(300) },
    ];
    expect(new Set(tokens).size).toBe(10_300);
    expect(await catalog.count(['many'], plans)).toEqual([10_300, 10_300, 10_000]);
  });

  test('a truncation finds each record once and in order, however its words branch', async () => {
    const endings = ['', 'a', 'ab', 'abc', 'abca', 'abcab', 'abcac', 'abcad', 'abd', 'abde', 'abdf', 'b'];
    const words = [...endings, 'ab𐐨', 'ab𐐨a', 'ab𐐨b', 'ab𐐩', 'ab𐐩a', 'ab𐐩b'].map((ending) => `x${ending}`);
    for (const commonest of ['x', 'xabc', 'xab𐐨']) {
      const titles = Array.from({ length: 90 }, (_, at) => [
        words[(7 * at) % words.length],
        at % 4 === 0 ? words[at % 11] : 'other',
        at % 3 === 1 ? commonest : 'other',
      ]);
      const changes = puts(titles.map((parts, at) => book(`t${at}`, parts.join(' '))));
      await write(catalog, 'branches', changes, { replace: true });
      for (const start of ['x', 'xa', 'xab', 'xabc', 'xab𐐨', 'xb', 'xz']) {
        const ids = titles.flatMap((parts, at) =>
          parts.some((one) => one.startsWith(start)) ? `t${at}` : [],
        );
        for (const limit of [0, 5, 100]) {
          const request = { databases: ['branches'], plan: phrase(start, true), order: [], limit };
          const { count, refs } = await catalog.search(request);
          expect([count, await idsOf(catalog, refs)]).toEqual([ids.length, ids.slice(0, limit)]);
        }
      }
    }
  });

  test('facets over several databases are exact when a term is rare in each', async () => {
    await write(catalog, 'last', puts([book('z', 'Common w9999')]));
    const facets = [{ prefix: title.heading, limit: 1 }];
    expect(await catalog.facets({ databases: ['many', 'last'], plan: everything, facets })).toEqual([
      [{ term: `${title.heading}common w9999`, count: 2, display: 'Common w9999' }],
    ]);
  });
});
