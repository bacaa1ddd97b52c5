/**
 * A word with a mark in it has several spellings. The engines know no synonyms, so a field is indexed once in each
 * spelling, and a term is searched in each of its own.
 */

/** Stands after the vowel of ä, ö and ü until the word is spelled. It is a noncharacter. */
export const umlaut = '\ufdd3';

/**
 * What stands between two parts of a compound. A `prefix` is the first of several apostrophes or hyphens, where it may
 * join alone: O'Brien's has obrien in it, and e-mail-based has email.
 * A `run` is of a script without spaces, and its parts never join.
 */
export type Link = 'apostrophe' | 'modifier' | 'hyphen' | 'prefix' | 'stop' | 'run';

/** What can be spelled in a second way. */
export type Variation = Exclude<Link, 'run'> | 'umlaut' | 'ampersand';

/** One word, or several that marks link. */
export interface Compound {
  readonly parts: string[];
  /** One fewer than the parts. */
  readonly links: Link[];
  readonly variations: Variation[];
}

/** With more variations than this in a text, all of one kind are spelled alike: the combinations double with each. */
const maxFreeVariations = 3;

export const plainCompound = (word: string): Compound => ({ parts: [word], links: [], variations: [] });

export const isRun = ({ links }: Compound): boolean => links[0] === 'run';

function spell({ parts, links, variations }: Compound, varied: readonly Variation[]): string {
  if (variations[0] === 'ampersand' && !varied.includes('ampersand')) return '';
  let text = parts[0] as string;
  for (let at = 0; at < links.length; at++) {
    const link = links[at] as Link;
    // The usual spelling joins at a modifier letter, as in Hawaiʻi, and splits at punctuation.
    const joins = link !== 'run' && varied.includes(link) !== (link === 'modifier');
    text += (joins ? '' : ' ') + parts[at + 1];
  }
  return variations.includes('umlaut') ? text.replaceAll(umlaut, varied.includes('umlaut') ? 'e' : '') : text;
}

/** The words with one space between them, in the spelling under which they are listed and sorted. */
export function usualSpelling(compounds: readonly Compound[]): string {
  return compounds
    .map((compound) => spell(compound, []))
    .filter(Boolean)
    .join(' ');
}

/** Each spelling's words with one space between them. The usual one is first, and the most different last. */
export function everySpelling(compounds: readonly Compound[]): string[] {
  const all: Variation[] = [];
  // Nobody joins some initials and spaces others, so all of those are one variation.
  for (const { variations } of compounds)
    for (const variation of variations)
      if (variation !== 'stop' || !all.includes('stop')) all.push(variation);
  const isFree = all.length <= maxFreeVariations;
  const switches = isFree ? all : [...new Set(all)];
  const spellings: string[] = [];
  // Each bit of the choice stands for one variation, or for one kind.
  for (let choice = 0; choice < 1 << switches.length; choice++) {
    const words: string[] = [];
    let next = 0;
    for (const compound of compounds) {
      const varied: Variation[] = [];
      for (const variation of compound.variations) {
        const bit = switches.indexOf(variation, isFree && variation !== 'stop' ? next : 0);
        next = Math.max(next, bit + 1);
        if ((choice >> bit) & 1) varied.push(variation);
      }
      const spelled = spell(compound, varied);
      if (spelled !== '') words.push(spelled);
    }
    if (words.length > 0) spellings.push(words.join(' '));
  }
  return spellings;
}
