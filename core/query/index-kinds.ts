import { hash } from 'node:crypto';
import { datesIn, isVagueYear, yearsIn } from './dates.js';
import { hasShapeOf, isbnForms, normaliseIssn, normaliseLccn, normaliseOclcNumber } from './identifiers.js';
import { isbnsIn, writtenIsbn } from './isbn.js';
import { materialTypeOf, materialTypeSynonyms } from './material-types.js';
import { spacedWordsOf, withAsciiDigits } from './words.js';

/** Where in a record a text was found. */
export interface TextOrigin {
  readonly tag: string;
  /** For the 001: the 003, which says whose number it is. */
  readonly agency?: string;
}

/** How an index of whole values, as opposed to words, reads records and terms. */
export interface ValueKind {
  /** The values that a record's text holds, if that may be other than the text itself. */
  readonly values?: (text: string, origin: TextOrigin) => string[];
  /** The forms under which a record's value is found. */
  readonly forms: (text: string) => string[];
  /** Only the first form is a value of its own; the rest are other spellings of it. */
  readonly hasSpellings?: boolean;
  /** Whether a form gives way to a fallback's. */
  readonly isVague?: (form: string) => boolean;
  /** Its values are too rarely shared to be worth keeping for counting. */
  readonly hasNoFacet?: boolean;
  /** Its forms are digests, which can be neither listed nor truncated. */
  readonly isDigest?: boolean;
  /** The form that a term asks for; empty if no record can have it. */
  readonly term: (term: string) => string;
  /** The same for a right-truncated term, if that differs. */
  readonly start?: (term: string) => string;
  /** The forms that a term's form stands for, if it is not itself indexed. */
  readonly synonyms?: ReadonlyMap<string, readonly string[]>;
  /** Whether a term meant for a wider index should be tried on this one. That index may have words of its own. */
  readonly fits: (term: string, isBesideWords: boolean) => boolean;
}

const joinedWords = (text: string): string => spacedWordsOf(text).replace(/[ +#♭]/g, '');
/** Without a qualifier, such as "(online)". */
const otherNumber = (text: string): string => joinedWords(text.replace(/ \([^()]*\)\W*$/, ''));
const exact = (text: string): string => text.trim().normalize('NFC');

/** Stands for a long text that is only ever looked up whole. With 57 bits, a catalog's texts will not share one. */
export function shortDigestOf(text: string): string {
  return (
    text &&
    BigInt(`0x${hash('sha1', text).slice(0, 16)}`)
      .toString(36)
      .slice(-11)
  );
}

const always = (): boolean => true;

export function sameOnBothSides(form: (text: string) => string, fits: ValueKind['fits'] = always): ValueKind {
  return { forms: (text) => [form(text)], term: form, fits };
}

/** A kind of number that may be written in any script's digits, and as a URI that starts so. */
function standardNumber(uri: RegExp, kind: ValueKind): ValueKind {
  const { values, forms, term, start = term, fits } = kind;
  const bare = (text: string): string => withAsciiDigits(text).trim().replace(uri, '');
  return {
    ...kind,
    values: values && ((text, origin) => values(bare(text), origin)),
    forms: (text) => forms(bare(text)),
    term: (text) => term(bare(text)),
    start: (text) => start(bare(text)),
    // Most searches are for words alone, and trying them as numbers would double their cost.
    fits: (text, isBesideWords) =>
      (!isBesideWords || /\p{Nd}/u.test(text)) && (uri.test(text.trim()) || fits(bare(text), isBesideWords)),
  };
}

function isOclcNumber(text: string, { tag, agency = '' }: TextOrigin): boolean {
  return tag === '019' || /^ocolc$/i.test(agency.trim()) || /^(?:oc[mn]|on|ocl7)\d+$/i.test(text);
}

function materialTypes(codes: string): string[] {
  const name = materialTypeOf(codes);
  return name === undefined ? [] : [name, codes.charAt(0).toLowerCase(), joinedWords(codes)];
}

export const valueKinds = {
  exact: sameOnBothSides(exact),
  number: standardNumber(/^(?:info:doi\/|doi:|https?:\/\/(?:dx\.)?doi\.org\/)/i, {
    forms: (text) => [otherNumber(text)],
    term: otherNumber,
    fits: always,
  }),
  uri: {
    ...sameOnBothSides(
      (text) => shortDigestOf(exact(text)),
      (term, isBesideWords) => !isBesideWords && /[.:/]/.test(term),
    ),
    hasNoFacet: true,
    isDigest: true,
  },
  year: {
    forms: (text) => yearsIn(withAsciiDigits(text)),
    isVague: isVagueYear,
    term: (term) => withAsciiDigits(term).trim(),
    fits: always,
  },
  date: {
    forms: datesIn,
    hasNoFacet: true,
    term: (term) => withAsciiDigits(term).trim().replaceAll('-', ''),
    fits: always,
  },
  // Older records run several codes together in one 041 $a.
  language: { forms: (text) => text.toLowerCase().match(/[a-z]{3}/g) ?? [], term: joinedWords, fits: always },
  materialType: {
    forms: materialTypes,
    hasSpellings: true,
    term: joinedWords,
    synonyms: materialTypeSynonyms,
    fits: always,
  },
  isbn: standardNumber(/^urn:isbn:/i, {
    values: isbnsIn,
    forms: isbnForms,
    hasSpellings: true,
    term: (term) => isbnsIn(term)[0] ?? '',
    start: writtenIsbn,
    fits: (term) => hasShapeOf('isbn', term.replaceAll('.', '-')),
  }),
  issn: standardNumber(
    /^urn:issn:/i,
    sameOnBothSides(normaliseIssn, (term) => hasShapeOf('issn', term)),
  ),
  lccn: standardNumber(
    /^info:lccn\//i,
    sameOnBothSides(normaliseLccn, (term) => hasShapeOf('lccn', term)),
  ),
  oclc: standardNumber(/^info:oclcnum\//i, {
    values: (text, origin) => [
      isOclcNumber(text, origin) ? text.replace(/^(?:\(OCoLC\))?/i, '(OCoLC)') : text,
    ],
    forms: (text) => (/^\(OCoLC\)/i.test(text) ? [normaliseOclcNumber(text)] : []),
    term: normaliseOclcNumber,
    fits: (term) => hasShapeOf('oclc', term),
  }),
} satisfies Record<string, ValueKind>;

export type IndexKind = 'words' | keyof typeof valueKinds;

export const indexKinds = ['words', ...Object.keys(valueKinds)] as IndexKind[];

/** Whether its values can be compared, and not only matched. */
export function isOrdered({ kind }: { readonly kind: IndexKind }): boolean {
  return kind === 'year' || kind === 'date';
}
