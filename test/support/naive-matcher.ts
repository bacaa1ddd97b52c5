import { readEscapes } from '../../core/marc/marc8/decode.js';

/**
 * The default index map's meaning, written out plainly and sharing no code with the product's search:
 * it looks at every record for every query. It knows the attributes that generated-queries.ts uses.
 */

const folds = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', đ: 'd', ð: 'd', ł: 'l', þ: 'th', ı: 'i', ς: 'σ' };
const isEastAsian = (character) => /[\p{scx=Han}\p{scx=Hira}\p{scx=Kana}\p{scx=Hang}]/u.test(character);
const losesMarks = (character) =>
  /[\d\p{sc=Latn}\p{sc=Grek}\p{sc=Cyrl}\p{sc=Hebr}\p{sc=Arab}]/u.test(character);

export function naiveWords(text: string, alsoLetters = '') {
  let kept = '';
  for (const character of text.normalize('NFKD').toLowerCase()) {
    if ('ʻʼʹʺ'.includes(character) || (/\p{M}/u.test(character) && losesMarks(kept.slice(-1)))) continue;
    kept += folds[character] ?? character;
  }
  let spaced = '';
  for (const character of kept.normalize('NFC')) {
    if (/\p{M}/u.test(character)) spaced += /\S$/.test(spaced) ? character : '';
    else if (!/[\p{L}\p{N}]/u.test(character) && !alsoLetters.includes(character)) spaced += ' ';
    else spaced += isEastAsian(character) ? ` ${character} ` : character;
  }
  return spaced.split(' ').filter(Boolean);
}

const letters = 'abcdefghijklmnopqrstuvwxyz';
const among = (table) => (tag) =>
  Object.entries<string>(table).find(([tags]) => tags.includes(tag))?.[1] ?? '';
const subfieldsByUse = {
  4: among({ '130 240 730 740': 'anp', '245 246 247': 'abnp', '505 700 710 711': 't' }),
  1003: among({ '100 700': 'abcdq', '110 710': 'ab', '111 711': 'acdn' }),
  1004: among({ '100 700': 'abcdq' }),
  1005: among({ '110 710': 'ab' }),
  5: among({ '440 490 830': 'anp', '800 810 811': 't' }),
  1018: among({ '260 264': 'b' }),
  21: (tag) => (tag >= '600' && tag <= '655' ? letters.replace('e', '') : ''),
  1016: (tag) => (tag >= '100' && tag <= '899' && tag !== '856' ? letters : ''),
};
export const wordUses = Object.keys(subfieldsByUse).map(Number);

const valuesOf = (field, codes) =>
  field.subfields.filter(({ code }) => codes.includes(code)).map(({ value }) => value);
const values = (record, tag, codes) =>
  record.fields.filter((f) => f.tag === tag).flatMap((f) => valuesOf(f, codes));
const control = (record, tag) => record.fields.find((field) => field.tag === tag)?.value ?? '';

const cache = new WeakMap();

/** The words of each of the index's fields; one with an article is there with and without it. */
export function fieldWords(record, use): string[][] {
  if (!cache.has(record)) cache.set(record, {});
  cache.get(record)[use] ??= record.fields
    .filter((field) => field.subfields)
    .flatMap((field) => {
      const tag = field.tag === '880' ? (valuesOf(field, '6')[0]?.slice(0, 3) ?? '880') : field.tag;
      const codes = subfieldsByUse[use](tag);
      if (codes === '') return [];
      const text = valuesOf(field, codes).map(readEscapes).join(' ');
      const indicator = '130 630 730 740'.includes(tag)
        ? 0
        : '222 240 242 243 245 440 830'.includes(tag)
          ? 1
          : -1;
      const whole = naiveWords(text);
      const skipped = Number(field.indicators[indicator]) || 0;
      const filing = naiveWords(text.normalize('NFD').slice(skipped));
      const isCleanCut = filing.join(' ') === whole.slice(whole.length - filing.length).join(' ');
      return skipped > 0 && isCleanCut ? [whole, filing] : [whole];
    })
    .filter((words) => words.length > 0);
  return cache.get(record)[use];
}

export const naiveFacts = {
  12: (record) => [control(record, '001').trim()],
  31: (record) => control(record, '008').slice(7, 11).match(/\d{4}/) ?? [],
  54: (record) =>
    [control(record, '008').slice(35, 38), ...values(record, '041', 'a')]
      .join(' ')
      .toLowerCase()
      .match(/[a-z]{3}/g) ?? [],
  1211: (record) =>
    values(record, '035', 'az').flatMap((text) => /^\(OCoLC\) *[a-z]* *0*(\d+)/i.exec(text)?.[1] ?? []),
};

const compare = (relation, a, b) => [a < b, a <= b, a === b, a >= b, a > b, a !== b][relation - 1];
const attributesOf = (query) => Object.fromEntries(query.attributes.map(({ type, value }) => [type, value]));

/** A test for each word of the term. */
function wordTests(query) {
  const { 5: truncation } = attributesOf(query);
  const words = naiveWords(query.term, truncation === 104 ? '?#' : truncation === 101 ? '#' : '');
  return words.map((word, at) => {
    const body = word.replaceAll('?', '.*').replaceAll('#', truncation === 101 ? '.*' : '.');
    const left = at === 0 && (truncation === 2 || truncation === 3) ? '' : '^';
    const right = at === words.length - 1 && (truncation === 1 || truncation === 3) ? '' : '$';
    const pattern = new RegExp(left + body + right, 'u');
    return left && right && body === word ? (found) => found === word : (found) => pattern.test(found);
  });
}

const startsOf = (words, tests) =>
  [...words.keys()].filter((at) => tests.every((test, k) => words[at + k] && test(words[at + k])));

function termMatcher(query) {
  const {
    1: use = 1016,
    2: relation = 3,
    3: position,
    4: structure,
    5: truncation,
    6: completeness = 1,
  } = attributesOf(query);
  if (use === 31)
    return (record) =>
      naiveFacts[31](record).some((year) => compare(relation, Number(year), Number(query.term)));
  if (use in naiveFacts) {
    const fits = (value) => (truncation === 1 ? value.startsWith(query.term) : value === query.term);
    return (record) => naiveFacts[use](record).some(fits);
  }
  const tests = wordTests(query);
  const whole = completeness > 1;
  if (structure !== 1 && position !== 1 && !whole) {
    return (record) => tests.every((test) => fieldWords(record, use).some((words) => words.some(test)));
  }
  return (record) =>
    fieldWords(record, use).some((words) =>
      startsOf(words, tests).some(
        (at) =>
          (at === 0 || (position !== 1 && !whole)) &&
          (!whole || truncation === 1 || at + tests.length === words.length),
      ),
    );
}

function proximityMatcher({ left, right, distance, relation, ordered, exclusion }) {
  const use = attributesOf(left)[1];
  const [first, second] = [wordTests(left), wordTests(right)];
  const relationNumber = ['<', '<=', '=', '>=', '>', '<>'].indexOf(relation) + 1;
  const follows = (words, a, b) =>
    startsOf(words, a).some((i) =>
      startsOf(words, b).some(
        (j) => j >= i + a.length && compare(relationNumber, j - (i + a.length - 1), distance),
      ),
    );
  return (record) => {
    const fields = fieldWords(record, use);
    const near = fields.some(
      (words) => follows(words, first, second) || (!ordered && follows(words, second, first)),
    );
    const has = (tests) => fields.some((words) => startsOf(words, tests).length > 0);
    return exclusion ? has(first) && has(second) && !near : near;
  };
}

/** A test of whether a record matches the query. */
export function naiveMatcher(query): (record) => boolean {
  if (query.kind === 'term') return termMatcher(query);
  if (query.kind === 'prox') return proximityMatcher(query);
  const [left, right] = [naiveMatcher(query.left), naiveMatcher(query.right)];
  if (query.kind === 'or') return (record) => left(record) || right(record);
  return (record) => left(record) && right(record) === (query.kind === 'and');
}
