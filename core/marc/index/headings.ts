import { shelfHeadingOf } from '../../query/call-numbers.js';
import { type Index, type IndexMap, storesHeadings } from '../../query/index-map.js';
import type { Plan } from '../../query/plan.js';
import { boundaryToken, headingPrefix, textOfTerm } from '../../query/tokens.js';

/** Longer fields are searchable but not listed: a client could not send them back as a term. */
const maxHeadingLength = 1500;

/** Without the punctuation that only leads on to the next subfield. */
function displayOf(text: string): string {
  let end = text.length;
  while (end > 0 && ' /:;,='.includes(text.charAt(end - 1))) end--;
  return text.slice(0, end).trimStart();
}

/** What a heading is listed under, after its index's prefix. */
function headingOf({ order }: Index, text: string, words: string): string {
  return order ? shelfHeadingOf(text, order) : words;
}

/** Gathers one record's whole fields. */
export class Headings {
  /** Each heading, with the text to show for it. */
  readonly listed = new Map<string, string>();
  readonly #others = new Set<string>();

  /** `words` are those that the field files under, and `spellings` all that find it, with or without its article. */
  add(index: Index, shown: string, words: string, spellings: readonly string[]): void {
    if (spellings.length > 1 || index.order) this.addUnlisted(index, spellings);
    if (words.length > maxHeadingLength) return;
    const term = headingPrefix(index) + headingOf(index, shown, words);
    if (!this.listed.has(term)) this.listed.set(term, displayOf(shown));
  }

  addUnlisted(index: Index, spellings: readonly string[]): void {
    for (const words of spellings)
      if (words.length <= maxHeadingLength) this.#others.add(headingPrefix(index) + words);
  }

  unlisted(): string[] {
    return [...this.#others].filter((term) => !this.listed.has(term));
  }
}

/** If the plan asks for a whole field of an index with headings: the terms whose records, none in both, are its hits. */
export function wholeFieldTerms(plan: Plan, { indexes, rules }: IndexMap): string[] | undefined {
  if (plan.kind !== 'phrase' || plan.prefix) return undefined;
  const { tokens } = plan;
  if (tokens.length < 3 || tokens[0] !== tokens.at(-1)) return undefined;
  const index = indexes.find(
    (candidate) => storesHeadings(candidate) && boundaryToken(candidate) === tokens[0],
  );
  const words = tokens.slice(1, -1).map(textOfTerm).join(' ');
  if (!index || words.length > maxHeadingLength) return undefined;
  const heading = headingPrefix(index) + words;
  return [heading, rules.unlistedTermOf(heading)];
}
