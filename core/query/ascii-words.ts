/** The runs of letters and digits in plain ASCII, which most fields are, in one pass and without regular expressions. */

const [space, fullStop] = [0x20, 0x2e];
/** In a table: a character that only separates words, one that may link two, and one that takes the general rules. */
const [separator, link, sign] = [0, 1, 2];

/** For each ASCII character, what it is in a word, or else its kind. */
function tableOf(change: (character: string) => string): Uint8Array {
  return Uint8Array.from({ length: 0x80 }, (_, code) => {
    const character = String.fromCharCode(code);
    if (/[A-Za-z0-9]/.test(character)) return change(character).charCodeAt(0);
    return "'`-.".includes(character) ? link : '&+#<>'.includes(character) ? sign : separator;
  });
}

const lowerCase = tableOf((character) => character.toLowerCase());
const sameCase = tableOf((character) => character);

const scratch = Buffer.allocUnsafeSlow(16_384);

/** The text between two words, if it may link them. */
export interface Gap {
  readonly start: number;
  readonly end: number;
  /** Where the second word starts among the spaced words. */
  readonly wordAt: number;
}

/** It starts and ends with a linking mark, or is the stop and space between two initials. */
function mayLink(text: string, start: number, end: number): boolean {
  if (lowerCase[text.charCodeAt(start)] !== link) return false;
  if (lowerCase[text.charCodeAt(end - 1)] === link) return true;
  return end === start + 2 && end + 1 < text.length && text.charCodeAt(end + 1) === fullStop;
}

/**
 * The words with one space between them, or undefined if the text is not ASCII. With `gaps`, it adds to those, and
 * also gives undefined for a text that has one of `& + # < >`.
 */
export function spacedAscii(text: string, keepsCase = false, gaps?: Gap[]): string | undefined {
  const table = keepsCase ? sameCase : lowerCase;
  const bytes = text.length > scratch.length ? Buffer.allocUnsafe(text.length) : scratch;
  let length = 0;
  /** Where the gap starts that is being read, or -1 within a word. */
  let start = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code > 0x7f) return undefined;
    const letter = table[code] as number;
    if (letter <= sign) {
      if (letter === sign && gaps) return undefined;
      if (start < 0) start = at;
      continue;
    }
    if (start >= 0 && length > 0) {
      bytes[length++] = space;
      if (gaps && mayLink(text, start, at)) gaps.push({ start, end: at, wordAt: length });
    }
    start = -1;
    bytes[length++] = letter;
  }
  return bytes.toString('latin1', 0, length);
}
