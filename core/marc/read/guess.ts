import { decodeMarc8Binary } from '../marc8/decode.js';
import { decodeIso5426, decodeWindows1252 } from './single-byte.js';

/** The encodings that are told apart by content. Each decodes bytes held one to a character. */
export const legacyDecoders = {
  'MARC-8': decodeMarc8Binary,
  'Windows-1252': decodeWindows1252,
  'ISO 5426': decodeIso5426,
};
export type LegacyEncoding = keyof typeof legacyDecoders;

// biome-ignore lint/suspicious/noControlCharactersInRegex: ESC
const scriptEscape = /\x1b(?:[(,)-][NQS234]|\$[,)-]?1)/;

/** Whether it has a MARC-8 escape to another script, which can make a whole record pass for ASCII. */
export function selectsScript(binary: string): boolean {
  return binary.includes('\x1b') && scriptEscape.test(binary);
}

/** Signs that text was decoded in the wrong encoding, each with its weight. The text is composed. */
const oddities: [RegExp, number][] = [
  [/\ufffd/g, 10],
  // A mark on something that is no letter, or on one that no alphabet gives it to.
  [/(?<![\p{L}\p{M}])\p{M}/gu, 6],
  [/(?<=\p{L})[\u0300-\u030f\u0327\u0328]/gu, 4],
  [/[\u0315\u031b\u031c\u0324\u0325\u032e\u0333]|(?<![iItTzZnN])[\u0360\u0361]|(?<![sStT])\u0326/g, 4],
  [/[ǹẁỳḱḿṕẃǵẑĉĥĵŝṽḧẅẍẗẘẙȟǰǩǧḡḑȩḩḃḋḟṗẋ]|[aeou][ąęįǫų]|ř[rs]|[bcfgkpqw]ľ/giu, 4],
  [/[ǎǐǒǔǫ]|\u0332|(?<=[b-df-hj-np-tv-xz])[čňšžďťñńćŕĺ]/gi, 2],
  [/[ďťň][eiy]|[cjlnrs]ř|(?<!\p{L})ť|(?<![A-G])♭|ℓ\p{L}/gu, 4],
  // A capital or a symbol inside a word, or a letter or the wrong symbol beside a number.
  [/(?<=\p{Ll})(?![A-Z])\p{Lu}|(?![a-z])(?<!\p{Ll})\p{Ll}(?=\p{Lu})/gu, 4],
  [/(?<=\p{L})[¡-¬®-³¶¸¹¼-¿×÷♭♯℗€ℓ](?=\p{L})|[¢-©¬®-¶¸-º×÷](?=\p{Ll})/gu, 4],
  [
    /(?<=\d)[À-ÖØ-öø-ÿ§ʻ]|[À-ÖØ-öø-ÿ¹♭](?=\d)|(?<![\p{L}\p{N}\p{M}])[♭ÃÂ](?!\p{L})|(?<![\p{L}\p{M}])ʻ(?!\p{L})/gu,
    5,
  ],
  // What MARC-8's commonest symbols, marks and their letters look like as Latin-1.
  [/[ÀÃÅÆ][A-Z][a-z]|À[CF]\b|¨|(?<!\d)ª/g, 4],
  [/[áâãäåèê](?=[a-z])/gi, 1],
  [
    /[àáâäåèæ][aeiouy]|ã[aiu]|ão[b-rt-z]|[aeou]än|[ðëìþ]\p{L}|[ÁÂÃÈ][aeiou]|[aeio]é[csz]|(?<!\p{L})é[sz]\p{L}/gu,
    2,
  ],
];

function oddnessOf(text: string): number {
  const composed = text.normalize('NFC');
  return oddities.reduce(
    (total, [pattern, weight]) => total + weight * (composed.match(pattern)?.length ?? 0),
    0,
  );
}

/** The encoding in which these texts, which are not UTF-8, read most like language. */
export function guessLegacy(texts: readonly string[], expected?: LegacyEncoding): LegacyEncoding {
  if (texts.some((text) => text.includes('\x1b'))) return 'MARC-8';
  const sample = texts.join(' \n ').slice(0, 20_000);
  const cost = (name: LegacyEncoding): number => {
    const oddness = oddnessOf(legacyDecoders[name](sample));
    // What the record says of itself stands unless another reading is clearly better.
    if (name === expected) return oddness / 2 - 1;
    if (name !== 'ISO 5426') return oddness + (name === 'MARC-8' ? 0.5 : 0);
    return /[\xc1-\xd0][a-z]/.test(sample) ? oddness + 1.5 : Number.POSITIVE_INFINITY;
  };
  const costs = (Object.keys(legacyDecoders) as LegacyEncoding[]).map((name) => ({ name, cost: cost(name) }));
  return costs.reduce((best, other) => (other.cost < best.cost ? other : best)).name;
}
