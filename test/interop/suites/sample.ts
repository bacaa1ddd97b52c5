import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { samplePath } from '../../support/processes.js';
import { splitRecords } from '../../support/records.js';
import { describeWith, yaz } from '../../support/tools.js';
import { yazClient } from '../../support/yaz.js';

export function register(target) {
  describeWith([yaz], 'the sample catalog', () => {
    const session = (commands) => yazClient(`127.0.0.1:${target.port}/Default`, commands);

    test('comes back byte for byte', async () => {
      const expected = splitRecords(readFileSync(samplePath));
      const { hits, records } = await session(['find @attr 2=103 ""', `show 1+${expected.length}`]);
      expect(hits).toEqual([expected.length]);
      expect(splitRecords(records).sort()).toEqual(expected.sort());
    });

    test('is found in each of its scripts', async () => {
      const terms = ['воина', 'ΖΟΡΜΠΑ', 'القصرين', 'וחושך', 'ノルウェイ', '红楼', '채식', 'गोदान', 'froken'];
      const { hits } = await session(terms.map((term) => `find @attr 1=4 ${term}`));
      expect(hits).toEqual(terms.map(() => 1));
    });
  });
}
