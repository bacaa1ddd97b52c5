import type { Iso2709Encoding } from '../iso2709.js';
import { readEscapes } from './decode.js';
import {
  ansel,
  ascii,
  charactersOf,
  controls,
  doubleMarks,
  eastAsian,
  escapeCharacter,
  isCombining,
  shortEscapeSets,
} from './sets.js';

/** Where several sets have a character, the first is used. */
const setsByPreference = [ansel, ...'NQS234bp', eastAsian];
const horn = '\u031b';
const letterWithMarks = /\P{M}\p{M}*|\p{M}+/gu;
const hangulLetters = /[\u1100-\u11ff]+/g;

const built = new Map<string, Map<string, string>>();

/** The bytes for a character in a set. ANSEL stays in the upper half; every other set takes the lower. */
function bytesIn(set: string, character: string): string | undefined {
  if (set === ascii) return character <= '\x7f' ? character : undefined;
  let codes = built.get(set);
  if (!codes) {
    codes = new Map();
    for (const [code, member] of charactersOf(set)) {
      // These are one vendor's additions, which other systems do not read.
      if (code >= 0x7f0000 || code >> 8 === 0x2120) continue;
      const bytes = set === eastAsian ? [code >> 16, (code >> 8) & 0xff, code & 0xff] : [code];
      // Variant forms of an ideograph share a character; the lowest code is the standard form.
      if (!codes.has(member))
        codes.set(member, String.fromCharCode(...(set === ansel ? [code | 0x80] : bytes)));
    }
    if (set === ansel) {
      for (const [byte, control] of controls) codes.set(control, String.fromCharCode(byte));
      for (const { whole, left } of doubleMarks) codes.set(left, codes.get(whole) as string);
    }
    built.set(set, codes);
  }
  return codes.get(character);
}

function setOf(character: string): string | undefined {
  if (character <= '\x7f') return ascii;
  // Spares building the large table for the accented letters of alphabets.
  const isAlphabetic = character < '\u2000';
  return setsByPreference.find((set) => !(set === eastAsian && isAlphabetic) && bytesIn(set, character));
}

const isWritableMark = (mark: string): boolean =>
  isCombining(mark) || doubleMarks.some(({ left }) => left === mark);

/** A letter and its marks, composed or decomposed to suit MARC-8, which has й and ơ but no é. */
function spell(cluster: string): [letter: string, marks: string[]] {
  const [written = '', ...following] = cluster;
  let [letter = '', ...marks] = setOf(written) ? [written] : written.normalize('NFD');
  if (!setOf(letter) || !marks.every((mark) => mark === horn || isWritableMark(mark)))
    return [written, following];
  marks = [...marks, ...following].filter((mark, position) => {
    const composed = position === 0 || mark === horn ? (letter + mark).normalize('NFC') : '';
    if (composed.length !== 1 || !setOf(composed)) return true;
    letter = composed;
    return false;
  });
  return [letter, marks];
}

class Encoder {
  #output = '';
  #g0 = ascii;
  /** The second halves of double marks, which go with the next letter. */
  #halves: string[] = [];

  run(text: string): string {
    for (const [cluster] of text.matchAll(letterWithMarks)) this.#cluster(...spell(cluster));
    this.#select(ascii);
    return this.#output;
  }

  #cluster(letter: string, marks: string[]): void {
    // A mark with no letter would attach itself to the next one.
    const set = isWritableMark(letter) ? undefined : this.#setFor(letter);
    const takesMarks = marks.length > 0 && ![...controls.values()].includes(letter);
    const firstUnwritable = marks.findIndex((mark) => !(takesMarks && isWritableMark(mark)));
    const after = firstUnwritable < 0 ? [] : marks.splice(firstUnwritable);
    if (set !== ansel) this.#select(set ?? ascii);
    for (const mark of [...this.#halves, ...marks]) this.#write(mark, this.#setFor(mark));
    this.#halves = doubleMarks.filter(({ whole }) => marks.includes(whole)).map(({ right }) => right);
    this.#write(letter, set);
    for (const mark of after) this.#write(mark, undefined);
  }

  #setFor(character: string): string | undefined {
    const staysInSet = character === ' ' ? /[NQS234]/.test(this.#g0) : bytesIn(this.#g0, character);
    return staysInSet ? this.#g0 : setOf(character);
  }

  #write(character: string, set: string | undefined): void {
    // Some readers take every byte as part of an ideograph until they see an escape.
    if (set !== ansel || this.#g0 === eastAsian) this.#select(set === ansel ? ascii : (set ?? ascii));
    const hex = (): string =>
      (character.codePointAt(0) as number).toString(16).toUpperCase().padStart(4, '0');
    this.#output += set === undefined ? `&#x${hex()};` : (bytesIn(set, character) ?? character);
  }

  #select(set: string): void {
    if (set === this.#g0) return;
    if (shortEscapeSets.includes(this.#g0)) {
      this.#output += `${escapeCharacter}s`;
      this.#g0 = ascii;
      if (set === ascii) return;
    }
    const introducer = shortEscapeSets.includes(set) ? '' : set === eastAsian ? '$' : '(';
    this.#output += escapeCharacter + introducer + set;
    this.#g0 = set;
  }
}

/** Encodes one subfield or control field, ending in ASCII. What MARC-8 lacks is written as `&#x…;`. */
export function encodeMarc8(text: string): Uint8Array {
  if (!/[^ -~]/.test(text)) return Buffer.from(text, 'latin1');
  const prepared = readEscapes(text)
    .replace(/\p{Surrogate}/gu, '\ufffd')
    .replace(hangulLetters, (letters) => letters.normalize('NFC'));
  return Buffer.from(new Encoder().run(prepared), 'latin1');
}

export const marc8Encoding: Iso2709Encoding = { leaderCode: ' ', encode: encodeMarc8 };
