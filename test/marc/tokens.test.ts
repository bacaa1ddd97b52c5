import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sortKeyOf } from '../../core/marc/index/sort-keys.js';
import { IndexTexts, TokenWriter } from '../../core/marc/index/token-writer.js';
import { wordRulesOf } from '../../core/query/word-rules.js';
import { spacedWordsOf, spellingsOf, wordsOf } from '../../core/query/words.js';

const ascii = fc.oneof(
  fc.string({ unit: 'binary-ascii', maxLength: 60 }),
  fc.string({
    unit: fc.constantFrom('a', 'B.', 'c. ', 'xyz', '1', ' ', ...".-'`,&+#"),
    maxLength: 20,
    size: 'max',
  }),
);

test('the quick reading of ASCII gives the words that the general one does', () => {
  fc.assert(
    fc.property(ascii, fc.constantFrom(1, 400), (part, times) => {
      const text = part.repeat(times);
      expect(spacedWordsOf(text)).toBe(wordsOf(text).join(' '));
      // The dash is beyond ASCII, and only separates.
      expect(spacedWordsOf(text)).toBe(spacedWordsOf(`${text}—`));
      expect(spacedWordsOf(text, true)).toBe(spacedWordsOf(`${text}—`, true));
      expect(spellingsOf(text)).toEqual(spellingsOf(`${text}—`));
    }),
    { numRuns: 300 },
  );
});

test.each([
  ['U. S. <<A.>>', ['u s a', 'us a']],
  ['U.<<S.>>', ['u s', 'us']],
  ['U. <<S.>> é', ['u s e', 'us e']],
])('the marks around an article in %s give the spellings that word rules 2 stored', (text, spellings) => {
  expect(spellingsOf(text)).toEqual(spellings);
});

test('in ASCII, a sort key without case is the one with case, in small letters', () => {
  const fields = fc.constantFrom('title', 'date', 'callNumber', 'localNumber');
  const text = fc.oneof(
    ascii,
    fc.stringMatching(/^[A-Ya-c]{1,2} ?\d{1,3}[. ](?:No|VOL|[BpT]|\d|[.:/ ]){0,8}$/),
  );
  fc.assert(
    fc.property(text, fields, fc.constantFrom(1, 2), (given, field, version) => {
      const [without, cased] = [false, true].map((keeps) =>
        sortKeyOf(field, given, keeps, wordRulesOf(version)),
      );
      expect(without).toBe(cased?.toLowerCase());
    }),
    { numRuns: 3000 },
  );
});

test('each word gets its prefix and each field its boundaries, once however many fields there are', () => {
  const word = fc.string({ unit: fc.constantFrom('a', '7', 'ж', '𠀋'), minLength: 1, maxLength: 2 });
  const field = fc.oneof(
    word,
    fc.array(word, { minLength: 1, maxLength: 300, size: 'max' }).map((all) => all.join(' ')),
  );
  const [texts, writer] = [new IndexTexts({ key: '1b' }, false), new TokenWriter()];
  fc.assert(
    fc.property(fc.array(field, { minLength: 1, maxLength: 120, size: 'max' }), (fields) => {
      for (const words of fields) texts.add(words);
      writer.start('_all');
      texts.moveTo(writer);
      const tokens = [...new Set(fields)].flatMap((words) => [
        ...words.split(' ').map((one) => `1b:${one}`),
        '1b|',
      ]);
      expect(writer.result().toString()).toBe(`_all 1b| ${tokens.join(' ')}`);
    }),
    { numRuns: 40 },
  );
});
