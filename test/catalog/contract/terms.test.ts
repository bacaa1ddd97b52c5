import { beforeAll, expect, test } from 'vitest';
import type { Catalog } from '../../../core/catalog/catalog.js';
import { everything, nothing } from '../../../core/query/plan.js';
import { escapeValue } from '../../../core/query/tokens.js';
import { anyCharacters, oneCharacter, optionalCharacter } from '../../../core/query/words.js';
import { puts, write } from '../../support/catalog.js';
import { book, describeEngines, localNumberPrefix, phrase, title } from '../../support/engines.js';

const long = 'я'.repeat(1400);
const ids = ['a.c', 'abc', 'a*c', 'a\\c', 'a"c', 'a[c', 'a@c', 'a😀c', 'a\ue000c', 'aBc'];

describeEngines('term lists', (engine) => {
  let catalog: Catalog;
  beforeAll(async () => {
    catalog = (await engine.place())();
    await write(
      catalog,
      'one',
      puts(['Color', 'Colour', 'Dolor /', 'Color', long].map((text, n) => book(n, text))),
    );
    await write(catalog, 'two', puts(['Collar', 'Dolor', 'Dolor'].map((text, n) => book(n, text))));
    await write(catalog, 'ids', puts(ids.map((id) => book(id, 'Any'))));
  });
  const databases = ['one', 'two'];
  async function list(prefix, from, backwards, limit, within = databases) {
    const terms = await catalog.terms({ databases: within, prefix, from: prefix + from, backwards, limit });
    return terms.map(({ term }) => term.slice(prefix.length));
  }

  test.each([
    ['', false, 9, ['collar', 'color', 'colour', 'dolor', long]],
    ['color', false, 3, ['color', 'colour', 'dolor']],
    ['color\u0001', false, 1, ['colour']],
    ['dolor', false, 2, ['dolor', long]],
    ['dolor', true, 2, ['colour', 'color']],
    ['collar', true, 9, []],
    [long, false, 9, [long]],
    [long, true, 1, ['dolor']],
    [`${long}я`, false, 9, []],
  ])('walk %#', async (from, backwards, limit, expected) => {
    expect(await list(title.word, from, backwards, limit)).toEqual(expected);
    expect(await list(title.heading, from, backwards, limit)).toEqual(expected);
  });

  test('terms are in UTF-8 order', async () => {
    expect(await list(localNumberPrefix, 'a\ue000', false, 9, ['ids'])).toEqual(['a\ue000c', 'a😀c']);
  });

  test('a heading has its text', async () => {
    const request = {
      databases,
      prefix: title.heading,
      from: `${title.heading}d`,
      backwards: false,
      limit: 1,
    };
    expect(await catalog.terms(request)).toEqual([{ term: `${title.heading}dolor`, display: 'Dolor' }]);
  });

  async function expand(prefix, start, mask, within = databases, limit = 99) {
    const marked = mask
      .replaceAll('…', anyCharacters)
      .replaceAll('#', oneCharacter)
      .replaceAll('?', optionalCharacter);
    const tokens = await catalog.expand(within, { prefix: prefix + start, mask: marked }, limit);
    return tokens.map((token) => token.slice(prefix.length)).sort();
  }

  test.each([
    ['', '…lor', ['color', 'dolor']],
    ['colo', '?r', ['color', 'colour']],
    ['col', '##r', ['collar', 'colour']],
    [long.slice(0, 400), '#…', [long]],
    ['x', '…', []],
  ])('mask %#', async (start, mask, expected) => {
    expect(await expand(title.word, start, mask)).toEqual(expected);
  });

  test('masks stop at the limit, and take punctuation as text', async () => {
    expect(await expand(title.word, '', '…r', databases, 3)).toHaveLength(3);
    expect(await expand(localNumberPrefix, 'a', '#c', ['ids'])).toEqual(ids.map(escapeValue).sort());
    for (const id of ids.map(escapeValue)) {
      expect(await expand(localNumberPrefix, '', `#${id.slice(1)}`, ['ids'])).toEqual([id]);
      expect(await expand(localNumberPrefix, id.slice(0, -1), '#', ['ids'])).toEqual([id]);
    }
  });

  test('facets go by count and then by term', async () => {
    const counted = async (plan, limit, within = databases) => {
      const [terms] = await catalog.facets({
        databases: within,
        plan,
        facets: [{ prefix: title.heading, limit }],
      });
      return terms.map(({ display, count }) => `${display} ${count}`);
    };
    expect(await counted(everything, 4)).toEqual(['Dolor 3', 'Color 2', 'Collar 1', 'Colour 1']);
    expect(await counted(phrase('colo', true), 9)).toEqual(['Color 2', 'Colour 1']);
    expect([
      await counted(nothing, 9),
      await counted(everything, 0),
      await counted(everything, 9, []),
    ]).toEqual([[], [], []]);
  });
});
