import {
  ansel,
  ascii,
  charactersOf,
  controls,
  doubleMarks,
  eastAsian,
  escapeCharacter,
  greek,
  isCombining,
  isSet,
  shortEscapeSets,
} from './sets.js';

export const replacementCharacter = '\ufffd';

/** What follows ESC in ISO 2022: intermediate bytes and a final one. */
const escapeTail = /([ -/]{0,3})([0-~])/y;
const reference = /&#x([0-9a-f]{1,6});/iy;
const digits = /\d{2,}/y;
const needsDecoding = /[^ -%'-~]/;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

class Decoder {
  #output = '';
  /** Marks that wait for their letter. */
  #marks = '';
  #g0 = ascii;
  #g1 = ansel;
  /** The text has used a byte that only ASCII has while in another set, so its writer leaves escapes out. */
  #omitsEscapes = false;
  readonly #input: string;
  readonly #isUnicode: boolean;

  constructor(input: string, isUnicode: boolean) {
    this.#input = input;
    this.#isUnicode = isUnicode;
  }

  run(): string {
    for (let at = 0; at < this.#input.length; ) at += this.#step(at);
    return this.#output + this.#marks;
  }

  /** Decodes what starts at `at`, and returns its length. */
  #step(at: number): number {
    const character = this.#input.charAt(at);
    const byte = character.charCodeAt(0);
    if (character === escapeCharacter) return this.#select(at + 1) + 1;
    if (byte <= 0x20 || byte === 0x7f || (byte > 0x7f && this.#isUnicode)) return this.#letter(character, 1);
    if (byte >= 0x80 && byte <= 0xa0) {
      this.#output += controls.get(byte) ?? replacementCharacter;
      return 1;
    }
    const set = byte < 0x80 ? this.#g0 : this.#g1;
    if (set === eastAsian) return this.#ideograph(at);
    const length = (character === '&' && this.#reference(at)) || (set === greek && this.#strayDigits(at));
    if (length) return length;
    if (set === ascii) return this.#letter(String.fromCharCode(byte & 0x7f), 1);
    const found = charactersOf(set).get(byte & 0x7f);
    if (found === undefined) return this.#unmapped(character);
    if (!isCombining(found)) return this.#letter(found, 1);
    if (!doubleMarks.some(({ right }) => right === found)) this.#marks += found;
    return 1;
  }

  #letter(text: string, length: number): number {
    this.#output += text + this.#marks;
    this.#marks = '';
    return length;
  }

  #unmapped(character: string): number {
    if (character > '~') return this.#letter(replacementCharacter, 1);
    this.#omitsEscapes = true;
    return this.#letter(character, 1);
  }

  #select(at: number): number {
    const [tail = '', intermediates = '', final = ''] = matchAt(escapeTail, this.#input, at) ?? [];
    if (intermediates === '') {
      if (final === 's') this.#g0 = ascii;
      else if (final !== '' && shortEscapeSets.includes(final)) this.#g0 = final;
      // A stray ESC must not swallow the letter after it.
      else return 0;
    } else if (!/^[$(),-]/.test(intermediates)) return 0;
    else if (!isSet(final)) this.#output += replacementCharacter;
    else if (/[)-]/.test(intermediates)) this.#g1 = final;
    else this.#g0 = final;
    return tail.length;
  }

  #ideograph(at: number): number {
    const bytes = this.#input.slice(at, at + 3);
    const code = [...bytes].reduce((sum, byte) => (sum << 8) + (byte.charCodeAt(0) & 0x7f), 0);
    const found = charactersOf(eastAsian).get(code);
    if (found !== undefined) return this.#letter(found, 3);
    if (/^[!-~\xa1-\xfe]{3}$/.test(bytes)) return this.#letter(replacementCharacter, 3);
    return this.#unmapped(bytes.charAt(0));
  }

  #reference(at: number): number {
    const [written = '', hex = '0'] = matchAt(reference, this.#input, at) ?? [];
    const point = Number.parseInt(hex, 16);
    if (point < 0x20 || point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff)) return 0;
    return this.#letter(String.fromCodePoint(point), written.length);
  }

  /** The Greek set has quotation marks where ASCII has digits; several in a row are a number whose escape is missing. */
  #strayDigits(at: number): number {
    const number = this.#omitsEscapes ? matchAt(digits, this.#input, at)?.[0] : undefined;
    return number ? this.#letter(number, number.length) : 0;
  }
}

/** As `decodeMarc8`, for bytes held one to a character. */
export function decodeMarc8Binary(binary: string): string {
  return needsDecoding.test(binary) ? new Decoder(binary, false).run() : binary;
}

/**
 * Decodes one subfield, control field or search term, starting in ASCII and ANSEL. Marks follow their
 * letter and are not composed with it. It never throws: a byte with no meaning becomes U+FFFD.
 */
export function decodeMarc8(bytes: Uint8Array): string {
  return decodeMarc8Binary(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1'));
}

/** Reads the MARC-8 escape sequences that a careless conversion left in Unicode text. */
export function readEscapes(text: string): string {
  return text.includes(escapeCharacter) ? new Decoder(text, true).run() : text;
}
