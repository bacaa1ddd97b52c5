import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TermTally } from '../../../core/catalog/sqlite/term-tally.js';

const text = (characters) => fc.string({ unit: fc.constantFrom(...characters), minLength: 1, maxLength: 5 });
const token = text(['a', 'b', '\\', 'é', '\uffee', '𠀋']).map((word) => `1:${word}`);
const heading = text(['a', ' ', 'é']).map((words) => `1=${words}`);
const display = text(['A', '"', '\\', '\n', ' ', '7', '𠀋']);
const record = fc.record({
  tokens: fc.array(token),
  headings: fc.array(fc.tuple(heading, fc.option(display, { nil: undefined }))),
  step: fc.constantFrom(1, 1, -1),
});

function tallied(records) {
  const tally = new TermTally();
  for (const { tokens, headings, step } of records) {
    tally.countTokens(Buffer.from(tokens.join(' ')), step);
    for (const [term, shown] of headings) tally.countTerm(term, step, shown);
  }
  const { length, json } = tally.changes();
  const entries = Object.entries(JSON.parse(json.toString()));
  expect(entries).toHaveLength(length);
  return entries;
}

function countedWithMap(records) {
  const terms = new Map();
  for (const { tokens, headings, step } of records) {
    for (const [term, shown] of [...[...new Set(tokens)].map((one) => [one]), ...headings]) {
      if (!terms.has(term)) terms.set(term, { count: 0, shown });
      terms.get(term).count += step;
    }
  }
  return [...terms]
    .filter(([, { count }]) => count !== 0)
    .map(([term, { count, shown }]) => [term, shown === undefined ? count : `${count} ${shown}`]);
}

test('counts each term once for a record, and keeps its first display', () => {
  fc.assert(
    fc.property(fc.array(record, { maxLength: 40 }), (records) => {
      expect(tallied(records)).toEqual(countedWithMap(records));
    }),
  );
});

test('grows to hold many terms, and long ones that differ only at their end', () => {
  const long = 'é'.repeat(7000);
  const records = Array.from({ length: 3000 }, (_, at) => ({
    tokens: [`1:${at}`, `1:${at % 7}`, `2:${long}${at % 5}`],
    headings: [[`3=${long}${at % 3}`, '"'.repeat(9000)]],
    step: 1,
  }));
  expect(tallied(records)).toEqual(countedWithMap(records));
});
