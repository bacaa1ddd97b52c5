import { once } from 'node:events';
import { createServer } from 'node:net';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { catalogBackend } from '../../../core/backend/catalog/backend.js';
import { resolveConfig } from '../../../core/config/config.js';
import { Listener } from '../../../core/server/listener/listener.js';
import { languageCodes, languageName } from '../../../core/server/page/languages.js';
import { accessibilityFaults, browser, launchBrowser } from '../../support/browser.js';
import { puts, write } from '../../support/catalog.js';
import { describeEngines } from '../../support/engines.js';
import { startProxy } from '../../support/proxy.js';
import { record } from '../../support/records.js';
import { describeWith } from '../../support/tools.js';

test.each([
  ['Spanish', 'spa'],
  ['castilian', 'spa'],
  ['es', 'spa'],
  ['FRENCH', 'fre fra'],
  ['fra', 'fre fra'],
  ['Old English', 'ang'],
  ['Greek', 'gre ell'],
  ['Tagalog', 'tgl'],
  ['maori', 'mao mri'],
  ['scr', 'scr'],
])('the language %s is %s', (typed, codes) => expect(languageCodes(typed).join(' ')).toBe(codes));

test('languages with codes of their own have names of their own', () => {
  expect(['tgl', 'fil', 'twi', 'aka', 'grc', 'und', '|||'].map(languageName)).toEqual([
    'Tagalog',
    'Filipino',
    'Twi',
    'Akan',
    'Ancient Greek',
    'Undetermined',
    undefined,
  ]);
});

const book = (id, title, language = 'eng', ...more) =>
  record(
    `001 ${id}`,
    `008 ${'260101s1995'.padEnd(35)}${language}`,
    `245 1${title}`,
    '500    $a Shelved.',
    ...more,
  );
const held = [
  book('g', '4 $a The great Gatsby', 'eng', '100 1  $a Fitzgerald, F. Scott.'),
  book('n', '0 $a Notes on the great Gatsby and its readers'),
  book('h', '0 $a The great mistake in filing'),
  book('d', '0 $a Die hard'),
  book('v', '4 $a Die Verwandlung', 'ger'),
  book('m', '0 $a M*A*S*H'),
  book('s', '0 $a Marsh life, by H. S. and A. M.'),
  book('w', '0 $a Sh*t happens to women'),
  book('q', '0 $a Don Quijote', 'spa'),
  book('f1', "2 $a L'étranger", 'fre'),
  book('f2', '0 $a Candide', 'fra'),
  book('f3', '0 $a Nana', 'fre', '041 0  $a fra'),
];

describeWith([browser], 'lists in Chromium', () =>
  describeEngines('the search page', (engine) => {
    let [chromium, listener, address] = [];
    const down = createServer((socket) => socket.destroy());
    beforeAll(async () => {
      const far = await startProxy({}, { Default: held });
      await once(down.listen(0, '127.0.0.1'), 'listening');
      const config = resolveConfig({
        databases: {
          Town: { title: 'Town Library' },
          Far: { remote: `${far.address}/Default` },
          FarSru: { remote: `${far.url}/Default` },
          far2: { title: 'Hill College', remote: `127.0.0.1:${down.address().port}/Default` },
        },
        aliases: {
          Union: { databases: ['Town', 'Far'] },
          Some: { databases: ['Town', 'far2'], partial: true },
          Strict: { databases: ['Town', 'far2'] },
        },
        limits: { remoteSortRecords: 20 },
      });
      const catalog = (await engine.place())(config);
      await write(catalog, 'Town', puts(held));
      const backend = catalogBackend({ catalog, config, resultSets: await engine.resultSets() });
      listener = new Listener({ backend, config });
      address = (await listener.listen('tcp:127.0.0.1:0')).replace('tcp:', 'http://');
      chromium = await launchBrowser();
    });
    afterAll(() => Promise.all([listener?.close(), chromium?.close(), down.close()]));

    async function open(path, options = {}) {
      const page = await chromium.newPage(options);
      onTestFinished(() => page.close());
      const status = (await page.goto(address + path)).status();
      const click = (role, name) =>
        Promise.all([page.waitForEvent('load'), page.getByRole(role, { name }).first().click()]);
      const texts = (selector) => page.locator(selector).allInnerTexts();
      const text = async (selector) => (await texts(selector)).join('\n').replace(/\s+/g, ' ');
      return { page, status, click, text, texts, titles: async () => (await texts('.hits h2')).sort() };
    }

    test('keeps a union that is too long to sort, and marks only an order that holds', async () => {
      const { click, text, texts } = await open('/Union?q=shelved');
      expect(await texts('.sort [aria-current]')).toEqual(['Unsorted']);
      await click('link', 'Newest');
      expect([await text('h1'), await texts('.sort [aria-current]')]).toEqual(['24 results', ['Unsorted']]);
      expect(await text('.warning')).toMatch(/not sorted. Up to 20 results can be sorted.*narrow/);

      const marked = async (path) => (await open(path)).texts('.sort [aria-current], .warning');
      expect(await marked('/Union?q=gatsby&sort=title')).toEqual(['Title']);
      expect(await marked('/Town?q=gatsby')).toEqual(['Best match']);
      expect(await marked('/Town?q=1995&in=date')).toEqual(['Unsorted']);
      expect(await marked('/Town?in=_cql&q=dc.date=1995')).toEqual(['Unsorted']);
      expect(await marked('/Town?in=_cql&q=dc.date=1995 and gatsby')).toEqual(['Best match']);
      expect(await marked('/Town?q=*&year=1995')).toEqual(['Unsorted']);
      expect(await marked('/Town?in=_cql&q=gatsby sortby dc.title')).toEqual([]);
    });

    test('names a member that is down by its title, and does not blame the search', async () => {
      for (const path of ['/Some?q=gatsby', '/Some?browse=title', '/Some?q=absent', '/Strict?q=gatsby']) {
        const said = await (await open(path)).text('main');
        expect([path, said]).toEqual([path, expect.stringContaining('Hill College')]);
        expect(said).not.toMatch(/far2|fewer words/);
      }
    });

    test('finds a language by its name, and counts it once under both its codes', async () => {
      expect(await (await open('/Town?in=language&q=Spanish')).titles()).toEqual(['Don Quijote']);
      expect(await (await open('/Union?in=language&q=french')).titles()).toHaveLength(6);
      const { click, page, titles } = await open('/Town?q=*');
      expect((await page.getByRole('link', { name: 'French' }).allInnerTexts()).join()).toMatch(
        /^French\s3$/,
      );
      await click('link', 'French');
      expect(await titles()).toEqual(['Candide', "L'étranger", 'Nana']);
    });

    test('says what was searched, and how a year is written', async () => {
      expect(await (await open('/Town?in=author&q=gatsby')).text('main')).toContain(
        'Nothing matches gatsby in the index Author.',
      );
      const { status, text } = await open('/Town?in=date&q=199x');
      expect([status, await text('main')]).toEqual([
        400,
        expect.stringContaining('1990s, or years such as 1990-1999'),
      ]);
      expect(await (await open('/Union?in=date&q=199x')).text('main')).toContain('(in Town Library). Type');
      for (const remote of ['Far', 'FarSru'])
        expect(await (await open(`/${remote}?in=date&q=199x`)).text('main')).toContain('199x. Type a year');
      for (const q of ['1995', '1990s', '1990-1999'])
        expect(await (await open(`/Town?in=date&q=${q}`)).text('h1')).toBe('12 results');
    });

    test.each(['start=31', 'n=13'])('leads back from %s, which is past the last hit', async (position) => {
      const { status, click, text } = await open(`/Town?q=shelved&${position}`);
      await click('link', 'last page');
      expect([status, await text('.pager')]).toEqual([404, expect.stringContaining('11–12 of 12')]);
    });

    test.each([
      ['The great', 'The great Gatsby'],
      ['Die Verw', 'Die Verwandlung'],
      ['Die h', 'Die hard'],
      ['l’étr', "L'étranger"],
    ])('lists titles from %s with %s first', async (from, first) => {
      expect((await (await open(`/Town?browse=title&from=${from}`)).texts('.headings bdi'))[0]).toBe(first);
    });

    test('can still list a title that is filed under its article', async () => {
      const { click, texts } = await open('/Town?browse=title&from=The great');
      await click('link', 'instead');
      expect((await texts('.headings bdi'))[0]).toBe('The great mistake in filing');
    });

    test("keeps a heading's search when Search is pressed again", async () => {
      const { click, titles } = await open('/Town?browse=title&from=great');
      await click('link', 'The great Gatsby');
      await click('button', 'Search');
      expect(await titles()).toEqual(['The great Gatsby']);
    });

    test.each([
      ['M*A*S*H', ['M*A*S*H']],
      ['"m*a*s*h"', ['M*A*S*H']],
      ['sh*t', ['Sh*t happens to women']],
      ['wom*n', ['Sh*t happens to women']],
      ['mars*', ['Marsh life, by H. S. and A. M.']],
    ])('finds %s', async (q, found) =>
      expect(await (await open(`/Town?in=title&q=${q}`)).titles()).toEqual(found),
    );

    test.each([
      ['/Town', 'light'],
      ['/Some?q=absent', 'light'],
      ['/Union?q=shelved&sort=title', 'dark'],
      ['/Town?q=shelved&start=31', 'dark'],
      ['/Some?browse=title&from=The great', 'light'],
    ])('axe-core finds no fault in %s, in the %s scheme', async (path, colorScheme) =>
      expect(await accessibilityFaults((await open(path, { colorScheme })).page)).toEqual([]),
    );

    test("on a phone, the header's links can be tapped, and each database has its own lines", async () => {
      const { page } = await open('/Town', { viewport: { width: 375, height: 667 } });
      const boxes = async (selector) =>
        Promise.all((await page.locator(selector).all()).map((one) => one.boundingBox()));
      expect(Math.min(...(await boxes('header a')).map(({ height }) => height))).toBeGreaterThanOrEqual(44);
      const [first, second] = await boxes('.databases li');
      expect(second.y).toBeGreaterThanOrEqual(first.y + first.height);
    });
  }),
);
