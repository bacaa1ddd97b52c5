import type { Index, IndexMap } from '../../query/index-map.js';
import type { Plan } from '../../query/plan.js';
import { boundaryToken, headingPrefix, textOfTerm } from '../../query/tokens.js';

/** Longer fields are searchable but not listed: a client could not send them back as a term. */
const maxHeadingLength = 1500;

/** Under a prefix that no scan walks. */
function unlistedTerm(heading: string): string {
  return `~${heading}`;
}

/** Without the punctuation that only leads on to the next subfield. */
function displayOf(text: string): string {
  let end = text.length;
  while (end > 0 && ' /:;,='.includes(text.charAt(end - 1))) end--;
  return text.slice(0, end).trimStart();
}

/** Gathers one record's whole fields. */
export class Headings {
  /** Each heading, with the text to show for it. */
  readonly listed = new Map<string, string>();
  readonly #withArticles = new Set<string>();

  /** `shorter` is the words without their article, or empty if there is none. */
  add(index: Index, text: string, words: string, shorter: string): void {
    if (shorter && words.length <= maxHeadingLength) this.#withArticles.add(headingPrefix(index) + words);
    const heading = shorter || words;
    if (heading.length > maxHeadingLength) return;
    const term = headingPrefix(index) + heading;
    if (!this.listed.has(term)) this.listed.set(term, displayOf(text));
  }

  unlisted(): string[] {
    return [...this.#withArticles].filter((term) => !this.listed.has(term)).map(unlistedTerm);
  }
}

/** If the plan asks for a whole field of an index with headings: the terms whose records, none in both, are its hits. */
export function wholeFieldTerms(plan: Plan, { indexes }: IndexMap): string[] | undefined {
  if (plan.kind !== 'phrase' || plan.prefix) return undefined;
  const { tokens } = plan;
  if (tokens.length < 3 || tokens[0] !== tokens.at(-1)) return undefined;
  const index = indexes.find((candidate) => candidate.headings && boundaryToken(candidate) === tokens[0]);
  const words = tokens.slice(1, -1).map(textOfTerm).join(' ');
  if (!index || words.length > maxHeadingLength) return undefined;
  const heading = headingPrefix(index) + words;
  return [heading, unlistedTerm(heading)];
}
