import { expect, test } from 'vitest';
import { describeWith, yaz } from '../../support/tools.js';
import { zoomsh } from '../../support/yaz.js';
import { sessionsOn } from '../../support/z3950-catalog.js';

export function register(target) {
  const session = sessionsOn(target, 'zbooks');

  describeWith([yaz], 'Z39.50 facets', () => {
    const facets = async (spec) => {
      const { output, diagnostics } = await session([`facets ${spec}`, 'find water']);
      return diagnostics[0] ?? output.match(/^ {4}\S.* \(\d+\)$/gm).map((line) => line.trim());
    };

    test.each([
      ['@attr 1=subject @attr 3=2', ['Water quality. (3)', 'Rivers. (2)']],
      ['@attr 1=21 @attr 3=1 @attr 4=2, @attr 1=language', ['Rivers. (2)', 'eng (4)']],
      ['@attr 1=31 @attr 2=1 @attr 3=2 @attr 4=2', ['1995 (1)', '2001 (1)']],
      ['@attr 1=21 @attr 2=1 @attr 3=3', ['España. (1)', 'Rain. (1)', 'Rivers. (2)']],
      ['@attr 1=shoe', 114],
      ['@attr 1=21 @attr 9=1', 113],
    ])('%s', async (spec, expected) => expect(await facets(spec)).toEqual(expected));

    test('are refused in alphabetical order when there are too many to know the first', async () => {
      const { diagnostics } = await session(['base zbulk', 'facets @attr 1=4 @attr 2=1', 'find bulletin']);
      expect(diagnostics).toEqual([1029]);
    });

    test('reach ZOOM', async () => {
      const output = await zoomsh([
        `connect 127.0.0.1:${target.port}/zbooks`,
        'set facets @attr 1=subject @attr 3=1',
        'search water',
        'facets',
      ]);
      expect(output).toMatch(/subject.*\n\s+Water quality\.\s*\(?3/);
    });
  });
}
