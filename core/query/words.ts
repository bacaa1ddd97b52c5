/** The one analyser: records and queries get their words here, and the engines only split on spaces. */

import { type Gap, spacedAscii } from './ascii-words.js';
import {
  type Compound,
  everySpelling,
  type Link,
  plainCompound,
  umlaut,
  usualSpelling,
} from './spellings.js';

/** Stand-ins for masks, from the noncharacters, which analysis carries through as letters. */
export const anyCharacters = '\ufdd0';
export const oneCharacter = '\ufdd1';
export const optionalCharacter = '\ufdd2';
export const maskCharacters = /[\ufdd0-\ufdd2]/g;

/** Stands for the apostrophes that Unicode counts as letters. */
const modifier = '\ufdd4';

const folds: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  đ: 'd',
  ð: 'd',
  ł: 'l',
  þ: 'th',
  ı: 'i',
  // Lower-casing picks the final sigma by context, which a truncated word lacks.
  ς: 'σ',
  ة: 'ه',
  ى: 'ي',
  ی: 'ي',
  ک: 'ك',
  ٱ: 'ا',
  '♯': '#',
};
const folded = new RegExp(`[${Object.keys(folds).join('')}ẞÆŒØĐÐŁÞ]`, 'g');

function fold(character: string): string {
  const lower = character.toLowerCase();
  const plain = folds[lower] ?? lower;
  return lower === character ? plain : plain.toUpperCase();
}

/** Soft hyphen, tatweel, joiners, direction marks, and gershayim, for which keyboards have a quotation mark. */
const ignored =
  /[\u00ad\u0640\u061c\u200c-\u200f\u2060\ufeff״\ufdd3\ufdd4]|\p{Variation_Selector}|(?<=[א-ת]\p{M}{0,4})["”](?=[א-ת])/gu;
const accents =
  /(?<=[\p{sc=Latin}\p{sc=Greek}\p{sc=Cyrillic}\p{sc=Hebrew}\p{sc=Arabic}\d\ufdd3\ufdd4])\p{M}+/gu;

const beyondAscii = /[\u0080-\uffff]/;

/** Unicode keeps each script's digits in order, in runs of ten. */
export function withAsciiDigits(text: string): string {
  if (!beyondAscii.test(text)) return text;
  return text.replace(/[^\P{Nd}0-9]/gu, (digit) => {
    const code = digit.codePointAt(0) as number;
    let start = code;
    while (/\p{Nd}/u.test(String.fromCodePoint(start - 1))) start--;
    return String((code - start) % 10);
  });
}

function normalise(text: string, keepsCase: boolean): string {
  if (!beyondAscii.test(text)) return keepsCase ? text : text.toLowerCase();
  // An acute accent typed for an apostrophe would decompose into a space.
  const decomposed = text.replaceAll('´', "'").normalize('NFKD');
  return (
    withAsciiDigits(keepsCase ? decomposed : decomposed.toLowerCase())
      .replace(ignored, '')
      .replace(/[ʻʼʹʺʾʿ]/g, modifier)
      .replace(/(?<=[aouAOU])\u0308/g, umlaut)
      .replace(accents, '')
      // Recomposed, so that a Hangul syllable or a voiced kana is one character again.
      .normalize('NFC')
      .replace(folded, fold)
  );
}

/** The scripts that put no space between words. Each character is a word, so that any part of a run is found. */
const unspaced = String.raw`[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{scx=Hangul}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]`;
const letter = String.raw`[\p{L}\p{N}]`;
const mask = maskCharacters.source;
/** As in C++ and F#. A lone plus between letters only separates them. */
const signs = String.raw`(?<!\p{N})(?!\+\p{L})[+#♭]+${mask}*`;
const spacedWord = String.raw`(?:(?!${unspaced})${letter}\p{M}*|${mask}|${umlaut})+(?:${signs})?`;
const piece = new RegExp(String.raw`((?=${letter})${unspaced}\p{M}*)|${spacedWord}|&`, 'gu');
/** The same for ASCII, and several times as fast. */
const asciiPiece = /[a-z\d]+(?:(?<!\d)(?!\+[a-z])[+#]+)?|&/gi;
const startsUnspaced = new RegExp(`^${unspaced}`, 'u');

export function isUnspaced(word: string): boolean {
  return startsUnspaced.test(word);
}

/** A word or an ampersand. */
interface Piece {
  readonly word: string;
  readonly isUnspaced: boolean;
}

const nonSortMarks = /[\u0088\u0089\u0098\u009c]|<<|>>/g;
const apostrophes = "['’‘`′׳\ufdd4]*";
const onlyApostrophes = new RegExp(`^${apostrophes}$`);
const onlyHyphen = new RegExp(`^${apostrophes}[-‐־]${apostrophes}$`);
const initial = /^\p{L}\ufdd3?$/u;
/** As in Ph.D. */
const abbreviation = /^(?:\p{L}\ufdd3?){1,2}[\ufdd0-\ufdd2]*$/u;

/** How a piece is linked to the one before. `written` is the text between them, and `after` the character that follows. */
function linkOf(
  before: Piece,
  written: string,
  { word, isUnspaced }: Piece,
  after: string,
): Link | undefined {
  if (written === ' ' || word === '&' || /[&+#♭]/.test(before.word)) return undefined;
  const gap = written.length === 1 && written < '\u0080' ? written : written.replace(nonSortMarks, '');
  if (before.isUnspaced || isUnspaced)
    return before.isUnspaced && isUnspaced && gap === '' ? 'run' : undefined;
  if (/^\ufdd4+$/.test(gap)) return 'modifier';
  if (onlyApostrophes.test(gap)) return 'apostrophe';
  // Between digits it makes a range or groups a number, and is not inside a word.
  if (onlyHyphen.test(gap)) return /\d$/.test(before.word) && /^\d/.test(word) ? undefined : 'hyphen';
  if (gap === '.') return abbreviation.test(before.word) && abbreviation.test(word) ? 'stop' : undefined;
  const areInitials =
    gap === '. ' && after.startsWith('.') && initial.test(before.word) && initial.test(word);
  return areInitials ? 'stop' : undefined;
}

function extend({ parts, links, variations }: Compound, link: Link, word: string): void {
  const startsWithPrefix =
    links[0] === link &&
    (link === 'apostrophe' || (link === 'hyphen' && /^\p{L}{1,2}$/u.test(parts[0] as string)));
  if (startsWithPrefix) {
    links[0] = 'prefix';
    variations.push('prefix');
  }
  parts.push(word);
  links.push(link);
  if (link !== 'run' && !variations.includes(link)) variations.push(link);
}

function readCompounds(text: string, keepsCase = false): Compound[] {
  const normalised = normalise(text, keepsCase);
  const compounds: Compound[] = [];
  let before: Piece | undefined;
  let end = 0;
  const pattern = beyondAscii.test(normalised) ? piece : asciiPiece;
  for (let match = pattern.exec(normalised); match; match = pattern.exec(normalised)) {
    const word = match[0];
    const found: Piece = { word, isUnspaced: match[1] !== undefined };
    const gap = normalised.slice(end, match.index);
    end = pattern.lastIndex;
    const link = before && linkOf(before, gap, found, normalised.charAt(end));
    before = found;
    if (link) extend(compounds.at(-1) as Compound, link, word);
    else compounds.push(plainCompound(word === '&' ? 'and' : word));
    const { variations } = compounds.at(-1) as Compound;
    if (word === '&') variations.push('ampersand');
    if (word.includes(umlaut) && !variations.includes('umlaut')) variations.push('umlaut');
  }
  return compounds;
}

/** The compounds of ASCII words. For speed, all the words between two compounds make one part. */
function asciiCompounds(text: string, words: string, gaps: readonly Gap[]): Compound[] {
  const compounds: Compound[] = [];
  /** Where the words start that are in no compound yet. */
  let rest = 0;
  for (const { start, end, wordAt } of gaps) {
    const beforeAt = words.lastIndexOf(' ', wordAt - 2) + 1;
    const next = words.indexOf(' ', wordAt) + 1 || words.length + 1;
    const before = { word: words.slice(beforeAt, wordAt - 1), isUnspaced: false };
    const found = { word: words.slice(wordAt, next - 1), isUnspaced: false };
    const link = linkOf(before, text.slice(start, end), found, text.charAt(end + found.word.length));
    if (!link) continue;
    if (beforeAt > rest) compounds.push(plainCompound(words.slice(rest, beforeAt - 1)));
    if (beforeAt >= rest) compounds.push(plainCompound(before.word));
    extend(compounds.at(-1) as Compound, link, found.word);
    rest = next;
  }
  if (rest < words.length) compounds.push(plainCompound(words.slice(rest)));
  return compounds;
}

const withoutMasks = (text: string): string => text.replace(maskCharacters, ' ');
/** In an ASCII field, word rules 2 do not link initials that have both a space and `<<` or `>>` between them. */
const withInitialsApart = (text: string): string => text.replace(/(?<=[<>]\.?) | (?=[<>])/g, '  ');

/** A term's compounds, whose parts may hold masks. */
export function compoundsOf(term: string): Compound[] {
  const gaps: Gap[] = [];
  const words = spacedAscii(term, false, gaps);
  if (words === undefined || gaps.length > 0) return readCompounds(term);
  return words === '' ? [] : words.split(' ').map(plainCompound);
}

/** A field's spellings, the usual one first. Each is its words with one space between them. */
export function spellingsOf(text: string): string[] {
  const gaps: Gap[] = [];
  const words = spacedAscii(text, false, gaps);
  if (words === undefined)
    return everySpelling(
      readCompounds(beyondAscii.test(text) ? withoutMasks(text) : withInitialsApart(text)),
    );
  if (gaps.length > 0) return everySpelling(asciiCompounds(text, words, gaps));
  return words === '' ? [] : [words];
}

/** The words in their usual spelling, which splits at every ASCII mark, with one space between them. */
export function spacedWordsOf(text: string, keepsCase = false): string {
  return spacedAscii(text, keepsCase, []) ?? usualSpelling(readCompounds(withoutMasks(text), keepsCase));
}

export function wordsOf(text: string): string[] {
  const words = spacedWordsOf(text);
  return words === '' ? [] : words.split(' ');
}

/** Orders as both engines do: by UTF-8 bytes, where JavaScript's `<` goes by UTF-16 units. */
export function compareText(left: string, right: string): number {
  return Buffer.compare(Buffer.from(left), Buffer.from(right));
}
