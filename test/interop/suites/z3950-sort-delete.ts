import { describe, expect, test } from 'vitest';
import { splitRecords } from '../../support/records.js';
import { describeWith, yaz } from '../../support/tools.js';
import { zoomsh } from '../../support/yaz.js';
import { bulkCount, piggybackAll, sessionsOn } from '../../support/z3950-catalog.js';

export function register(target) {
  const session = sessionsOn(target, 'zbooks');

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
