import { expect, test } from 'vitest';
import { describeWith, yaz } from '../../support/tools.js';
import { finderOn, latin1, sessionsOn } from '../../support/z3950-catalog.js';

export function register(target) {
  const session = sessionsOn(target, 'zbooks');
  const found = finderOn(target);

  describeWith([yaz], 'Z39.50 character sets', () => {
    test.each([
      ['MARC-8 caron and acute', 'Dvo\xe9r\xe2ak', 'b2'],
      ['Latin-1 that could be a MARC-8 caron', 'P\xe9rez', 'b3'],
      ['Latin-1 that could be a MARC-8 tilde', 'L\xe4nder', 'b4'],
      ['MARC-8 that could be a Latin-1 umlaut', 'Espa\xe4na', 'b3'],
      ['Latin-1 that could be a MARC-8 ogonek', 'Espa\xf1a', 'b3'],
    ])('un-negotiated: %s', async (_, term, ids) => expect(await found(latin1(term))).toBe(ids));

    test('un-negotiated: Cyrillic that YAZ has put in MARC-8', async () => {
      expect(await found('Толстой', ['displaycharset utf-8', 'querycharset marc8'])).toBe('b6');
    });

    test.each([
      ['utf-8', 'UTF-8', 1],
      ['iso-8859-1', 'iso-8859-1', 0],
      ['koi8-r,latin1', 'latin1', 0],
    ])('%s is negotiated as %s', async (proposed, accepted, forRecords) => {
      const { output } = await session([], { before: [`negcharset ${proposed}`] });
      expect(output).toContain(`Accepted character set : ${accepted}\n`);
      expect(output).toContain(`Accepted records in ...: ${forRecords}\n`);
    });

    test('negotiated Latin-1 governs terms and the strings of responses', async () => {
      const before = ['displaycharset utf-8', 'negcharset iso-8859-1'];
      const commands = [
        'querycharset iso-8859-1',
        'find Müller',
        'scansize 3',
        'scan @attr 1=1003 @attr 6=3 d',
      ];
      const { hits, output } = await session(commands, { before });
      expect(hits).toEqual([1]);
      expect(output).toContain('* Dvorák, Jan. (1)\n  Müller, Anna. (1)\n');
    });

    test('negotiated UTF-8 refuses other bytes', async () => {
      expect(await found(latin1('M\xfcller'), [], { before: ['negcharset utf-8'] })).toBe(1072);
    });

    test('a set that is not served is answered with none', async () => {
      const { pdus, hits } = await session(['find atlas'], { before: ['negcharset koi8-r'] });
      expect(pdus).toMatch(/initResponse[\s\S]*none NULL/);
      expect(hits).toEqual([1]);
    });
  });
}
