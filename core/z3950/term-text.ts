import { isUtf8 } from 'node:buffer';
import { Diagnostic } from '../diagnostic.js';
import { decodeMarc8, replacementCharacter } from '../marc/marc8/decode.js';
import type { CharacterSet } from './session.js';

const escapeByte = 0x1b;

/** MARC-8's accents and special letters, as Latin-1 reads them: no language spells like this. */
const unlikeLatin1 = /[\x80-\x9f]|[âè][aeiouy]|[à-ÿ][A-Z][a-z]|[¢-¦±-³µ¶¸][a-z]/;

/** Latin-1's letters, as MARC-8 reads them, are mostly accents that no letter takes. A ligature never composes. */
const unlikeMarc8 = /(?![\u0360\u0361])\p{M}/u;

/**
 * What the bytes of a term may say, the likelier first. Without negotiation they are UTF-8 if they can be.
 * Otherwise there may be two readings: MARC-8's "España" is Latin-1's "Espaäna", and Latin-1's "Länder" is MARC-8's "Lñder".
 */
export function readingsOf(term: Uint8Array, negotiated?: CharacterSet): [string] | [string, string] {
  const bytes = Buffer.from(term.buffer, term.byteOffset, term.length);
  if (negotiated === 'latin1') return [bytes.toString('latin1')];
  if (!negotiated && bytes.includes(escapeByte)) {
    const text = decodeMarc8(bytes);
    if (!text.includes(replacementCharacter)) return [text];
    throw new Diagnostic('untranslatableTerm', 'it has escapes, but is not MARC-8');
  }
  if (isUtf8(bytes)) return [bytes.toString()];
  if (negotiated) throw new Diagnostic('untranslatableTerm', 'UTF-8 was negotiated');

  const [latin1, marc8] = [bytes.toString('latin1'), decodeMarc8(bytes).normalize('NFC')];
  if (marc8.includes(replacementCharacter)) return [latin1];
  if (unlikeLatin1.test(latin1)) return unlikeMarc8.test(marc8) ? [marc8, latin1] : [marc8];
  return unlikeMarc8.test(marc8) ? [latin1] : [latin1, marc8];
}

/** A letter that Latin-1 lacks loses its accents, or else becomes a question mark. */
export function encodeLatin1(text: string): Uint8Array {
  const plain = (character: string): string =>
    character
      .normalize('NFD')
      .replace(/\p{M}/gu, '')
      .replace(/[\u0100-\u{10ffff}]+/u, '?');
  return Buffer.from(text.normalize('NFC').replace(/[\u0100-\u{10ffff}]/gu, plain), 'latin1');
}
