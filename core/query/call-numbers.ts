import { spacedWordsOf, withAsciiDigits } from './words.js';

/** In `shelf` order a class number may have decimals. In a government document's number none has. */
export type ShelfOrder = 'shelf' | 'sudoc';

/** A call number's words, with only the punctuation that decides its place: colons, and what is between digits. */
export function plainCallNumber(text: string, keepsCase = false): string {
  // Dewey's segmentation marks may stand beside the point, as in 823/.914.
  const parts = withAsciiDigits(text).split(/((?<=\d)(?:[/'’′]?\.|[/'’′])(?=\d)|:)/);
  return parts
    .map((part, at) =>
      at % 2 ? part.replace(/^[/'’′](?=\.)/, '').replace(/['’′]/, '/') : spacedWordsOf(part, keepsCase),
    )
    .join('');
}

/** After its number of digits, so that numbers compare as text. */
function counted(digits: string): string {
  const number = digits.startsWith('0') ? digits.replace(/^0+/, '') : digits;
  return String.fromCharCode(0x30 + Math.min(number.length, 15)) + number;
}

/** An agency, its office and series, and a colon: A 13.88:, Y 4.2/3: */
const sudocStem = /^[a-z]+ ?\d+\.\d[\d/ ]*[a-z]?:/i;
const firstNumber = /^(\D*)(\d+)/;
const classNumber = /^(\D*)(\d+)(?:\.(\d+(?:\/\d+)*))?/;
const endsWithCaption = /(?:^|[^a-z])(?:no|nr|vol|pt|bd|op)$/i;

/**
 * Text that sorts as the shelf does. Numbers count as whole ones, so QA9 is before QA76 and no.2 before no.11, but
 * the class number's decimals and a cutter's digits are fractions, so 641.59 is before 641.6 and .B25 before .B3.
 */
export function shelfKeyOf(text: string, keepsCase = false, order: ShelfOrder = 'shelf'): string {
  return shelfKeyOfPlain(plainCallNumber(text, keepsCase), order);
}

/** In the heading of a call number, between its shelf key and its text. It sorts before any character of a key. */
export const keyEnd = '\u0002';

/** What a call number is listed under: its shelf key, and then its text. */
export function shelfHeadingOf(text: string, order: ShelfOrder): string {
  const plain = plainCallNumber(text);
  return shelfKeyOfPlain(plain, order) + keyEnd + plain;
}

function shelfKeyOfPlain(plain: string, order: ShelfOrder): string {
  const isSudoc = order === 'sudoc' || sudocStem.test(plain);
  const [start = '', letters = '', whole = '', decimals = ''] =
    (isSudoc ? firstNumber : classNumber).exec(plain) ?? [];
  const fraction = decimals && `.${decimals.replaceAll('/', '')}`;
  // Text and numbers by turns.
  const parts = plain.slice(start.length).replace(/[./:]/g, ' ').split(/(\d+)/);
  let rest = parts[0];
  for (let at = 1; at < parts.length; at += 2) {
    const [before, digits] = [parts[at - 1] as string, parts[at] as string];
    const isCutter = !isSudoc && /\p{L}$/u.test(before) && !endsWithCaption.test(before);
    rest += (isCutter ? digits : ` ${counted(digits)} `) + parts[at + 1];
  }
  // Padded as by the earlier word rules, so that old and new databases sort together by class.
  const key =
    start && `${letters.replaceAll(':', ' ')} ${whole.replace(/^0+/, '').padStart(6, '0')}${fraction}`;
  return `${key} ${rest}`.replace(/ {2,}/g, ' ').trim();
}
