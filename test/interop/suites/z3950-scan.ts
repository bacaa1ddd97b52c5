import { expect, test } from 'vitest';
import { describeWith, yaz } from '../../support/tools.js';
import { zoomsh } from '../../support/yaz.js';
import { scanLines, sessionsOn } from '../../support/z3950-catalog.js';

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
}
