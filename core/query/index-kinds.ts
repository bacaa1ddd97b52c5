import {
  hasShapeOf,
  isbnForms,
  normaliseIsbn,
  normaliseIssn,
  normaliseLccn,
  normaliseOclcNumber,
} from './identifiers.js';
import { wordsOf } from './words.js';

/** How an index of whole values, as opposed to words, reads records and terms. */
export interface ValueKind {
  /** The forms under which a record's text is found. */
  readonly forms: (text: string) => string[];
  /** Only the first form is a value of its own; the rest are other spellings of it. */
  readonly hasSpellings?: boolean;
  /** The form that a term asks for; empty if no record can have it. */
  readonly term: (term: string) => string;
  /** Whether a term meant for a wider index should be tried on this one. */
  readonly fits: (term: string) => boolean;
}

const joinedWords = (text: string): string => wordsOf(text).join('');

function sameOnBothSides(form: (text: string) => string, fits: ValueKind['fits'] = () => true): ValueKind {
  return { forms: (text) => [form(text)], term: form, fits };
}

const typesOfRecord: Record<string, string> = {
  a: 'book',
  c: 'score',
  d: 'score',
  e: 'map',
  f: 'map',
  g: 'video',
  i: 'sound',
  j: 'music',
  k: 'image',
  m: 'software',
  o: 'kit',
  p: 'mixed',
  r: 'object',
  t: 'manuscript',
};
const levelsOfText: Record<string, string> = { a: 'article', b: 'article', i: 'serial', s: 'serial' };

/** From leader/06-07: a name, and the codes themselves. */
function materialTypes(codes: string): string[] {
  const [type = '', level = ''] = codes.toLowerCase();
  const name = (type === 'a' ? levelsOfText[level] : undefined) ?? typesOfRecord[type];
  return name === undefined ? [] : [name, type, joinedWords(codes)];
}

export const valueKinds = {
  exact: sameOnBothSides((text) => text.trim().normalize('NFC')),
  number: sameOnBothSides(joinedWords, (term) => /\d/.test(term)),
  year: { forms: (text) => text.match(/\d{4}/) ?? [], term: (term) => term.trim(), fits: () => true },
  // Older records run several codes together in one 041 $a.
  language: {
    forms: (text) => text.toLowerCase().match(/[a-z]{3}/g) ?? [],
    term: joinedWords,
    fits: () => true,
  },
  materialType: { forms: materialTypes, hasSpellings: true, term: joinedWords, fits: () => true },
  isbn: {
    forms: isbnForms,
    hasSpellings: true,
    term: normaliseIsbn,
    fits: (term) => hasShapeOf('isbn', term),
  },
  issn: sameOnBothSides(normaliseIssn, (term) => hasShapeOf('issn', term)),
  lccn: sameOnBothSides(normaliseLccn, (term) => hasShapeOf('lccn', term)),
  oclc: {
    forms: (text) => (/^\s*\(OCoLC\)/i.test(text) ? [normaliseOclcNumber(text)] : []),
    term: normaliseOclcNumber,
    fits: (term) => hasShapeOf('oclc', term),
  },
} satisfies Record<string, ValueKind>;

export type IndexKind = 'words' | keyof typeof valueKinds;

export const indexKinds = ['words', ...Object.keys(valueKinds)] as IndexKind[];
