import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  isbnForms,
  normaliseIssn,
  normaliseLccn,
  normaliseOclcNumber,
} from '../../core/query/identifiers.js';
import { casedWordsOf, spacedWordsOf, wordGroupsOf, wordsOf } from '../../core/query/words.js';
import { fuzzOptions } from '../support/fuzz.js';

test.each([
  ['Müller, Mu\u0308ller MULLER', 'muller muller muller'],
  [
    'Straße Æsop œuvre Søren Đorđe Eðda Łódź Þór ılık İzmir',
    'strasse aesop oeuvre soren dorde edda lodz thor ilik izmir',
  ],
  ['Hawaiʻi Qurʼan Gorʹkiĭ obʺem', 'hawaii quran gorkii obem'],
  ['O\'Brien\'s e-mail: a/b (c) "d" AND NEAR', 'o brien s e mail a b c d and near'],
  ['Ἰλιάς ΟΔΟΣ Ёлка', 'ιλιασ οδοσ елка'],
  ['t\ufe20s\ufe21ar i\u0361a', 'tsar ia'],
  ['שָׁלוֹם كِتَاب', 'שלום كتاب'],
  ['हिन्दी น้ำ', `हिन्दी ${'น้ำ'.normalize('NFKC')}`],
  ['ﬁn Ｈ２Ｏ x²', 'fin h2o x2'],
  ['東京タワー ガイド 한국어abc', '東 京 タ ワ ー ガ イ ド 한 국 어 abc'],
  ['本、本。', '本 本'],
  [' ... ', ''],
])('the words of %s', (text, words) => {
  expect(wordsOf(text).join(' ')).toBe(words);
});

test('a run of East Asian characters is one group', () => {
  expect(wordGroupsOf('東京 大学x y')).toEqual([['東', '京'], ['大', '学'], ['x'], ['y']]);
});

test('case can be kept for sorting', () => {
  expect(casedWordsOf('Łódź, de la  Ærø')).toBe('Lodz de la AEro');
});

test('the quick forms agree with the words', () => {
  const texts = fc.oneof(fc.string({ unit: 'binary-ascii' }), fc.string({ unit: 'grapheme' }));
  fc.assert(
    fc.property(texts, (text) => {
      expect(spacedWordsOf(text)).toBe(wordsOf(text).join(' '));
      expect(wordsOf(`${text} é`)).toEqual([...wordsOf(text), 'e']);
    }),
    fuzzOptions(2000),
  );
});

test.each([
  ['0-306-40615-2', ['9780306406157', '0306406152']],
  ['9780306406157 (pbk.) :', ['9780306406157', '0306406152']],
  ['ISBN-13: 978 0 306 40615 7', ['9780306406157', '0306406152']],
  ['0306406152 2 v.', ['9780306406157', '0306406152']],
  ['0–385–49081–X', ['9780385490818', '038549081x']],
  ['0306406153', ['0306406153']],
  ['979-10-90636-07-1', ['9791090636071']],
])('the ISBN %s', (text, forms) => {
  expect(isbnForms(text)).toEqual(forms);
});

test.each([
  [normaliseIssn, '0378-595X (print)', '0378595x'],
  [normaliseIssn, '03785955', '03785955'],
  [normaliseLccn, 'n78-89035', 'n78089035'],
  [normaliseLccn, '   85000002 ', '85000002'],
  [normaliseLccn, '85-2', '85000002'],
  [normaliseLccn, '2001-000002', '2001000002'],
  [normaliseLccn, ' 79139101 /AC/r932', '79139101'],
  [normaliseOclcNumber, '(OCoLC)ocm01234567', '1234567'],
  [normaliseOclcNumber, 'on1234567890', '1234567890'],
])('the standard form of number %#', (normalise, text, form) => {
  expect(normalise(text)).toBe(form);
});
