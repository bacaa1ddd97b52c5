import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { embedded, puts, write } from '../support/catalog.js';
import { term } from '../support/generated-queries.js';
import { fixedField, record, sampleRecords } from '../support/records.js';
import { anyone as caller, hitsOf, idsOf, refusalOf } from '../support/searching.js';

const letters = [...'abcdefgh'].map((letter) => record(`001 ${letter}`, `245 00 $a ${letter}${letter}`));
const shelf = [
  record('001 1', fixedField(2001), '050    $a QA76 $b .B2', '100 1  $a de Waal', '245 04 $a The zebra'),
  record('001 2', fixedField(1990), '050    $a QA9 $b .C1', '100 1  $a Émile', '245 00 $a apple'),
  record('001 3', '050    $a Q300', '245 02 $a A Mango'),
  record('001 4', fixedField(2001), '100 1  $a Adams', '245 00 $a Apple'),
];

let served: Awaited<ReturnType<typeof embedded>>;
beforeAll(async () => {
  served = await embedded({ Default: sampleRecords(), Letters: letters, Shelf: shelf, Changing: shelf });
});
afterAll(() => served.catalog.close());

const all = term('', { 2: 103 });
const keep = (name, database, query = all) =>
  hitsOf(served.backend, query, { databases: [database], keep: { name, replace: true } });

describe('scan', () => {
  const scan = (start, more = {}) =>
    served.backend.scan({
      caller,
      databases: ['Letters'],
      start: term(start, { 1: 4 }),
      count: 3,
      position: 1,
      step: 0,
      ...more,
    });

  test.each([
    ['cc', {}, 'cc dd ee', 1, ''],
    ['CD', {}, 'dd ee ff', 1, ''],
    ['cc', { position: 0 }, 'dd ee ff', 0, ''],
    ['cc', { position: 2 }, 'bb cc dd', 2, ''],
    ['ee', { position: 4 }, 'bb cc dd', 4, ''],
    ['dd', { position: 2, step: 1 }, 'bb dd ff', 2, 'start'],
    ['', {}, 'aa bb cc', 1, 'start'],
    ['bb', { position: 3 }, 'aa bb', 2, 'start'],
    ['ff', {}, 'ff gg hh', 1, 'end'],
    ['hh', {}, 'hh', 1, 'end'],
    ['zz', { position: 3 }, 'gg hh', 3, 'end'],
    ['zz', {}, '', 1, 'end'],
  ])('from %s with %j', async (start, more, terms, position, edge) => {
    const reply = await scan(start, more);
    expect(reply.entries.map((entry) => entry.term).join(' ')).toBe(terms);
    expect(reply).toMatchObject({ position, atStart: edge === 'start', atEnd: edge === 'end' });
  });

  test('within a set, and over several databases', async () => {
    await keep('two', 'Letters', { kind: 'or', left: term('bb'), right: term('gg') });
    expect((await scan('', { set: 'two' })).entries.map((entry) => entry.term)).toEqual(['bb', 'gg']);
    const { entries } = await scan('aa', { databases: ['Letters', 'Shelf', 'Changing'] });
    expect(entries.map((entry) => `${entry.term} ${entry.count}`)).toEqual(['aa 1', 'apple 4', 'bb 1']);
  });

  test.each([
    [4, 1],
    [4, 3],
    [1003, 3],
    [21, 3],
    [1016, 1],
    [7, 1],
    [1007, 1],
    [12, 1],
    [31, 1],
    [1031, 1],
    [20, 3],
  ])('every term of use %i, completeness %i, searched, gives its count', async (use, completeness) => {
    const attributes = { 1: use, 6: completeness };
    const { entries, atEnd } = await scan('', {
      databases: ['Default'],
      start: term('', attributes),
      count: 1000,
    });
    expect([entries.length > 2, atEnd]).toEqual([true, true]);
    for (const { term: text, count, display } of entries) {
      expect(await hitsOf(served.backend, term(text, attributes)), text).toHaveLength(count);
      expect(display !== undefined).toBe(completeness === 3);
    }
  });

  test('the count of a heading takes in titles that have it with their article, once each', async () => {
    const titles = [
      ['245 04 $a The cat'],
      ['245 00 $a The cat'],
      ['245 04 $a The cat', '246 3  $a The cat'],
      ['245 00 $a Cat'],
    ];
    await write(served.catalog, 'Cats', puts(titles.map((fields, at) => record(`001 ${at}`, ...fields))));
    const { entries } = await scan('', { databases: ['Cats'], start: term('', { 1: 4, 6: 3 }) });
    expect(entries.map((entry) => `${entry.term} ${entry.count}`)).toEqual(['cat 3', 'the cat 3']);
    expect(await hitsOf(served.backend, term('the cat', { 1: 4, 6: 3 }), { databases: ['Cats'] })).toEqual([
      '0',
      '1',
      '2',
    ]);
  });

  test('a heading files without its article and is shown with it', async () => {
    const { entries } = await scan('', { databases: ['Shelf'], start: term('z', { 1: 4, 6: 3 }) });
    expect(entries).toEqual([{ term: 'zebra', display: 'The zebra', count: 1 }]);
  });

  test('refusals name their cause', async () => {
    expect(await refusalOf(scan('a', { count: 1001 }))).toEqual([1029, 'limits.scanTerms is 1000']);
    expect(await refusalOf(scan('a', { position: 5 }))).toEqual([233, '5']);
    expect(await refusalOf(scan('a', { step: -1 }))).toEqual([206, '-1']);
    expect((await refusalOf(scan('', { start: term('a', { 6: 3 }) })))[0]).toBe(232);
  });
});

describe('sort', () => {
  const read = async (set) =>
    idsOf(await served.backend.present({ caller, set, start: 1, count: 20 })).join(' ');
  const sort = (inputs, keys) => served.backend.sort({ caller, inputs, output: 'sorted', keys });

  test.each([
    [[{ by: 4 }], '2 4 3 1'],
    [[{ by: 'title', descending: true }], '1 3 2 4'],
    [[{ by: 'dc.title', caseSensitive: true }], '4 3 2 1'],
    [[{ by: 1003 }], '4 1 2 3'],
    [[{ by: 1003, descending: true }], '2 1 4 3'],
    [[{ by: 1003, missing: 'low' }], '3 4 1 2'],
    [[{ by: 1003, missing: 'high', descending: true }], '3 2 1 4'],
    [[{ by: 1003, missing: { value: 'Doe' } }], '4 1 3 2'],
    [[{ by: 1003, missing: 'omit' }], '4 1 2'],
    [[{ by: 31, descending: true }, { by: 4 }], '4 1 2 3'],
    [[{ by: 'call-number' }], '3 2 1 4'],
    [[{ by: 12, descending: true }], '4 3 2 1'],
  ])('by %j', async (keys, ids) => {
    await keep('s', 'Shelf');
    await sort(['s'], keys);
    expect(await read('sorted')).toBe(ids);
    expect((await hitsOf(served.backend, all, { databases: ['Shelf'], sort: keys })).join(' ')).toBe(ids);
  });

  test('by keys inside the query, in the order of their terms', async () => {
    const query = {
      kind: 'or',
      left: { kind: 'or', left: all, right: term('1', { 7: 1, 1: 4 }) },
      right: term('0', { 7: 2, 1: 31 }),
    };
    expect(await hitsOf(served.backend, query, { databases: ['Shelf'] })).toEqual(['4', '1', '2', '3']);
  });

  test('of several sets is their union', async () => {
    await keep('a', 'Shelf', term('mango'));
    await keep('b', 'Letters', term('hh'));
    expect(await sort(['a', 'b', 'a'], [{ by: 4 }])).toEqual({ count: 2 });
    expect(await read('sorted')).toBe('h 3');
  });

  test('keeps the count of a set whose records change', async () => {
    await keep('s', 'Changing');
    await write(served.catalog, 'Changing', [
      { action: 'delete', id: '2' },
      ...puts([record('001 5', '245 00 $a A')]),
    ]);
    expect(await sort(['s'], [{ by: 4 }])).toEqual({ count: 4 });
    expect(await read('sorted')).toBe('4 3 1 recordDeleted');
  });

  test('refusals name their cause', async () => {
    await keep('s', 'Shelf');
    expect(await refusalOf(sort(['s'], [{ by: 21 }]))).toEqual([207, '21']);
    expect(await refusalOf(sort(['s'], [{ by: 4 }, { by: 'title' }]))).toEqual([212, 'title']);
    expect(await refusalOf(sort(['s'], [{ by: 31, missing: 'abort' }]))).toEqual([207, '1 without date']);
    expect(await refusalOf(sort(['none'], [{ by: 4 }]))).toEqual([30, 'none']);
  });
});
