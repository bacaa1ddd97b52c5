import { expect, test } from 'vitest';
import { Withholding } from '../../core/marc/withholding.js';

test.each([
  ['leader/17', '5', true],
  ['leader/17', ' ', false],
  ['942 $n', '5', false],
])('whether %s suppresses a record with no fields and the encoding level "%s"', (rule, level, expected) => {
  const record = { leader: `00000nam a2200000${level}a 4500`, fields: [] };
  expect(new Withholding({ suppressWhen: [rule] }).suppresses(record)).toBe(expected);
});
