import { describe, expect, test } from 'vitest';
import { splitRecords } from '../../support/records.js';
import { describeWith, yaz } from '../../support/tools.js';
import { zoomsh } from '../../support/yaz.js';
import { bulkCount, piggybackAll, scanLines, sessionsOn } from '../../support/z3950-catalog.js';

export function register(target) {
  const session = sessionsOn(target, 'zbooks');

  describeWith([yaz], 'Z39.50 Scan', () => {
    test.each([
      ['words', ['scan @attr 1=4 water'], ['* water (3)', 'watershed (1)', 'woman (1)'], 0],
      [
        'from a term that is not listed',
        ['scan @attr 1=4 waters'],
        ['* watershed (1)', 'woman (1)', 'women (1)'],
        0,
      ],
      ['headings', ['scan @attr 1=21 @attr 6=3 r'], ['* Rain. (1)', 'Rivers. (2)', 'Water quality. (3)'], 0],
      [
        'around the term',
        ['scanpos 2', 'scan @attr 1=4 water'],
        ['the (1)', '* water (3)', 'watershed (1)'],
        0,
      ],
      ['backwards', ['scanpos 4', 'scan @attr 1=4 water'], ['on (1)', 'quality (2)', 'the (1)'], 0],
      [
        'after the term',
        ['scanpos 0', 'scan @attr 1=4 water'],
        ['watershed (1)', 'woman (1)', 'women (1)'],
        0,
      ],
      ['in steps', ['scanstep 1', 'scan @attr 1=4 quality'], ['* quality (2)', 'water (3)', 'woman (1)'], 0],
      ['at the start of the index', ['scanpos 3', 'scan @attr 1=4 and'], ['a (1)', '* and (1)'], 5],
      ['at the end of the index', ['scan @attr 1=21 water'], ['* water (3)'], 5],
      ['past the end of the index', ['scan @attr 1=21 zzz'], [], 5],
      [
        'within a result set',
        ['find @attr 1=21 rivers', 'setscan 1 @attr 1=4 q'],
        ['* quality (1)', 'the (1)', 'water (1)'],
        0,
      ],
    ])('%s', async (_, commands, lines, status) => {
      const { output, pdus } = await session(['scansize 3', ...commands]);
      expect(scanLines(output)).toEqual(lines);
      expect(pdus).toContain(`scanStatus ${status}`);
    });

    test.each(['@attr 1=4', '@attr 1=1003 @attr 6=3', '@attr 1=4 @attr 6=3', '@attr 1=31'])(
      'each term of %s, searched, gives the count shown',
      async (attributes) => {
        const { output } = await session(['scansize 50', `scan ${attributes} 0`]);
        const entries = scanLines(output).map((line) => /^(?:\* )?(.*) \((\d+)\)$/.exec(line));
        expect(entries.length).toBeGreaterThan(4);
        const { hits } = await session(entries.map(([, term]) => `find ${attributes} "${term}"`));
        expect(hits).toEqual(entries.map(([, , count]) => Number(count)));
      },
    );

    test.each([
      [['scan @attr 1=9999 a'], 114],
      [['scanpos 99', 'scan a'], 233],
      [['scansize 100000', 'scan a'], 1029],
      [['setscan nothing a'], 30],
      [['base nowhere', 'scan a'], 235],
    ])('%j is diagnostic %i', async (commands, code) => {
      expect((await session(commands)).diagnostics).toEqual([code]);
    });

    test('a small message keeps the entries nearest the term, and says partial-2', async () => {
      const commands = ['base zbulk', 'scansize 200', 'scanpos 150', 'scan @attr 1=4 0600'];
      const { output, pdus } = await session(commands, { args: ['-k', '1'] });
      const lines = scanLines(output);
      expect(lines.length).toBeLessThan(50);
      expect(lines.join()).toContain('0599 (1),* 0600 (1),0601 (1)');
      expect(pdus).toContain('scanStatus 2');
    });

    test('works in version 2, and from ZOOM', async () => {
      const { output } = await session(['scansize 1', 'scan @attr 1=4 water'], { before: ['zversion 2'] });
      expect(scanLines(output)).toEqual(['* water (3)']);
      expect(await zoomsh([`connect 127.0.0.1:${target.port}/zbooks`, 'scan @attr 1=4 water'])).toMatch(
        /^water 3\nwatershed 1\n/m,
      );
    });
  });

  describeWith([yaz], 'Z39.50 Sort', () => {
    // Hits b1 to b5. Only b5 has no author, and it and b4 have no call number.
    const find = 'find @attr 1=4 @attr 5=3 water';

    test.each([
      ['1=4 <', 'b5 b2 b3 b1 b4'],
      ['title >', 'b4 b1 b3 b2 b5'],
      ['1=4 <s', 'b2 b3 b5 b1 b4'],
      ['author <', 'b4 b2 b1 b3 b5'],
      ['1=1003 >', 'b3 b1 b2 b4 b5'],
      ['author <=e', 'b4 b2 b5 b1 b3'],
      ['1=31 > 1=4 <', 'b4 b5 b2 b1 b3'],
      ['date > title >', 'b4 b2 b5 b1 b3'],
      ['callnumber < 1=12 >', 'b2 b3 b1 b5 b4'],
      ['1=12 >', 'b5 b4 b3 b2 b1'],
    ])('by %s', async (keys, expected) => {
      const { ids, output } = await session([find, `sort ${keys}`, 'show 1+5']);
      expect(output).toContain('status=success');
      expect(ids.join(' ')).toBe(expected);
    });

    test('into a new set leaves the input as it was', async () => {
      const { ids } = await session([find, 'sort 1=12 <', 'sort+ 1=12 >', 'show 1+5+2', 'show 1+5+1']);
      expect(ids.join(' ')).toBe('b5 b4 b3 b2 b1 b1 b2 b3 b4 b5');
    });

    test.each([
      ['shoe <', 207],
      ['author <!', 207],
      ['1=4 < title >', 212],
    ])('by %s is diagnostic %i, and the set is unchanged', async (keys, code) => {
      const { diagnostics, ids, pdus } = await session([find, 'sort 1=12 >', `sort ${keys}`, 'show 1+2']);
      expect([diagnostics, ids]).toEqual([[code], ['b5', 'b4']]);
      expect(pdus).toMatch(/sortStatus 2\s+resultSetStatus 3/);
    });

    test('by keys inside the query', async () => {
      const query = '@or @or @attr 1=4 @attr 5=3 water @attr 7=1 @attr 1=4 1 @attr 7=2 @attr 1=31 0';
      expect((await session([...piggybackAll, `find ${query}`])).ids.join(' ')).toBe('b4 b5 b2 b1 b3');
    });

    test('by relevance puts a match in the title before one in a note', async () => {
      const { ids } = await session([...piggybackAll, 'find @attr 2=102 "water quality"']);
      expect([ids.length, ids.at(-1)]).toEqual([3, 'b4']);
    });

    test.each(['z3950', 'type7'])("by ZOOM's %s strategy", async (strategy) => {
      const output = await zoomsh([
        `connect 127.0.0.1:${target.port}/zbooks`,
        `sortby ${strategy} 1=31 >`,
        'search @attr 1=4 water',
        'show 0 3',
      ]);
      expect(output.match(/^001 .*/gm)).toEqual(['001 b2', '001 b1', '001 b3']);
    });

    describe('What real clients send', () => {
      test('a sort over more than 1,000 hits sorts them all', async () => {
        const { records } = await session([
          'base zbulk',
          'find bulletin',
          'sort 1=4 >',
          'show 1+600',
          'show 601+600',
        ]);
        const numbers = splitRecords(records).map((text) => Number(/Bulletin (\d+)/.exec(text)[1]));
        expect(numbers).toEqual(Array.from({ length: bulkCount }, (_, at) => bulkCount - 1 - at));
      });
    });
  });

  describeWith([yaz], 'Z39.50 Delete', () => {
    test('of a list gives a status for each set, and spares the others', async () => {
      const { output, diagnostics, ids } = await session([
        'find atlas',
        'find atlas',
        'delete 1 nothing',
        'show 1+1+1',
        'show 1+1+2',
        'delete 2',
      ]);
      expect(output).toContain('status=9\n1 status=0\nnothing status=1\n');
      expect(output).toContain('status=0\n2 status=0\n');
      expect([diagnostics, ids]).toEqual([[30], ['b4']]);
    });

    test('of all leaves none, and searching goes on', async () => {
      const { output, diagnostics, ids } = await session([
        'find atlas',
        'find atlas',
        'delete',
        'show 1+1+1',
        'show 1+1+2',
        'find atlas',
        'show 1',
      ]);
      expect(output).toContain('deleteResultSetResponse status=0');
      expect([diagnostics, ids]).toEqual([[30, 30], ['b4']]);
    });
  });
}
