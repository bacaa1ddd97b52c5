import { decodeMarc8Binary } from '../marc8/decode.js';

// The names are those of the Library of Congress's MARCMaker, which MarcEdit also uses.

/** Names for consecutive bytes; `/` separates the names of one byte, and `-` is a byte with none. */
const runs: [first: number, names: string][] = [
  [0x1b, 'esc - - - - space excl quot num dollar percnt amp apos lpar rpar ast plus comma hyphen period sol'],
  [0x3a, 'colon semi lt equals gt quest commat'],
  [0x5b, 'lsqb bsol rsqb spcirc spundscr spgrave'],
  [0x7b, 'lcub verbar/pipe rcub sptilde'],
  [0x8d, 'joiner nonjoin'],
  [0xa1, 'Lstrok Ostrok Dstrok/ETH THORN AElig OElig softsign/mlprime middot flat reg plusmn Ohorn Uhorn'],
  [
    0xae,
    'mlrhring/alif - mllhring/ayn lstrok ostrok dstrok thorn aelig oelig hardsign/mlPrime inodot pound eth',
  ],
  [0xbc, 'ohorn uhorn - - deg scriptl phono copy sharp iquest iexcl szlig/eszett euro'],
  [0xe0, 'hooka grave acute circ tilde macr breve dot uml/diaer caron ring llig rlig rcommaa dblac candra'],
  [
    0xf0,
    'cedil ogon/hookr dotb dbldotb ringb dblunder under commab/hookl rcedil breveb ldbltil rdbltil - - commaa',
  ],
];

/** Characters that MARC-8 lacks, or has only after an escape. */
const others = `cent¢ curren¤ yen¥ sect§ para¶ laquo« raquo» ordfª ordmº sup1¹ sup2² sup3³ frac14¼ frac12½ frac34¾
  times× divide÷ ndash– mdash— lsquo‘ rsquo’ ldquo“ rdquo” dagger† Dagger‡ bull• hellip… trade™`;

const reference = (character: string): string => `&#x${character.charCodeAt(0).toString(16)};`;

const marc8ByName = new Map<string, string>([
  ...runs.flatMap(([first, names]) =>
    names
      .split(' ')
      .flatMap((aliases, step) =>
        aliases.split('/').map((name): [string, string] => [name, String.fromCharCode(first + step)]),
      ),
  ),
  ...others.split(/\s+/).map((entry): [string, string] => [entry.slice(0, -1), reference(entry.slice(-1))]),
  // These follow {esc}.
  ...Object.entries({ latin: '(B', cyril: '(N', hebrew: '(2', arab: '(3', cjk: '$1', sub: 'b', super: 'p' }),
]);

function marc8Of(name: string): string | undefined {
  const known = marc8ByName.get(name);
  if (known !== undefined) return known;
  if (/^[\dA-F]{2}$/.test(name)) return String.fromCharCode(Number.parseInt(name, 16));
  if (/^U\+[\dA-F]{4,6}$/i.test(name)) return `&#x${name.slice(2)};`;
  // A letter and a mark, as in {eacute}.
  const mark = /^[A-Za-z]/.test(name) ? marc8ByName.get(name.slice(1)) : undefined;
  return mark !== undefined && mark >= '\xe0' ? mark + name.charAt(0) : undefined;
}

/** Reads the mnemonics in Unicode text. A name that is not known stays as it is, in its braces. */
export function expandMnemonics(text: string, readsReferences: boolean): string {
  if (!text.includes('{') && !(readsReferences && text.includes('&#'))) return text;
  // Mnemonics stand for MARC-8 bytes, so the characters that would pass for bytes go as references.
  const marc8 = text.replace(/\{([\w+]{2,10})\}|[\x80-\xff]/g, (found, name?: string) =>
    name === undefined ? reference(found) : (marc8Of(name) ?? found),
  );
  return decodeMarc8Binary(marc8);
}
