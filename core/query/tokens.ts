import { keyEnd } from './call-numbers.js';
import type { Index } from './index-map.js';

/**
 * What the engines store. A token is its index's key, a colon and a word or value: it has no space,
 * double quote or ASCII capital. A heading is the key, `=` and a whole field's words with spaces between.
 */

/** Every record that may be found has this token. */
export const everyRecordToken = '_all';

export function lacksSortKeyToken(sortField: string): string {
  return `_no_${sortField.toLowerCase()}`;
}

/** Keeps a token under Lucene's 32,766 bytes. Far above the longest term that a query may have. */
export const maxWordLength = 8000;

/** At most `length` UTF-16 units, without half a character at the end. */
export function clipped(text: string, length = maxWordLength): string {
  return text.length > length ? text.slice(0, length).replace(/[\ud800-\udbff]$/, '') : text;
}

/** Only a token with a colon is in the term list. */
export function tokenPrefix(index: Index): string {
  return index.values?.isDigest || index.listedIn ? `${index.key}#` : `${index.key}:`;
}

export function headingPrefix(index: Index): string {
  return `${index.key}=`;
}

/** Stands before, between and after an index's fields: it anchors phrases, and keeps them in one field. */
export function boundaryToken(index: Index): string {
  return `${index.key}|`;
}

/** Values keep their case and spaces, which the engines' tokenisers would not. */
export function escapeValue(value: string): string {
  return value.replace(
    /[A-Z"'%\s\p{Cc}]/gu,
    (character) => `%${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function textStartOf(term: string): number {
  return Math.max(term.search(/[:=]/), term.indexOf(keyEnd)) + 1;
}

/** The word, value or heading in a term of the term list. */
export function textOfTerm(term: string): string {
  return term
    .slice(textStartOf(term))
    .replace(/%([0-9a-f]{4})/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}
