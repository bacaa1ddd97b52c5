import type { ScoreOrder } from '../../catalog/catalog.js';
import type { IndexMap } from '../../query/index-map.js';
import { childrenOf, type Plan } from '../../query/plan.js';
import { boundaryToken, tokenPrefix } from '../../query/tokens.js';

/** Bounds the cost of ranking a long query. */
const maxWords = 12;
const wordWeights = { title: 4, author: 3, subject: 3 };
const titlePhraseWeight = 8;
const titleStartWeight = 8;
const wholeTitleWeight = 32;

/** The words that a hit has, or may have, in the query's order. */
function wantedWords(plan: Plan, prefixes: readonly string[]): { word: string; prefix: boolean }[] {
  if (plan.kind === 'not') return wantedWords(plan.include, prefixes);
  const tokens =
    plan.kind === 'phrase' ? plan.tokens : plan.kind === 'near' ? [...plan.first, ...plan.second].flat() : [];
  const own = tokens.flatMap((token, position) => {
    const start = prefixes.find((candidate) => token.startsWith(candidate));
    const prefix = plan.kind === 'phrase' && plan.prefix === true && position === tokens.length - 1;
    return start ? [{ word: token.slice(start.length), prefix }] : [];
  });
  return [...own, ...childrenOf(plan).flatMap((child) => wantedWords(child, prefixes))];
}

/** Ranks a hit by where it has the query's words: as the whole title, in the title, in a name or subject, at all. */
export function relevanceBoosts(plan: Plan, indexMap: IndexMap): ScoreOrder['boosts'] {
  const wordIndexes = indexMap.indexes.filter((index) => index.kind === 'words');
  const words = wantedWords(plan, wordIndexes.map(tokenPrefix)).slice(0, maxWords);
  const boosts: { plan: Plan; weight: number }[] = [];
  const boost = (tokens: string[], prefix: boolean, weight: number): void => {
    boosts.push({ plan: { kind: 'phrase', tokens, prefix }, weight });
  };
  for (const [name, weight] of Object.entries({ ...wordWeights, any: 1 })) {
    const index = wordIndexes.find((candidate) => candidate.name === name);
    if (index) for (const { word, prefix } of words) boost([tokenPrefix(index) + word], prefix, weight);
  }
  const title = wordIndexes.find((index) => index.name === 'title');
  const last = words.at(-1);
  if (title && last) {
    const [phrase, boundary] = [words.map(({ word }) => tokenPrefix(title) + word), boundaryToken(title)];
    if (words.length > 1) boost(phrase, last.prefix, titlePhraseWeight);
    boost([boundary, ...phrase], last.prefix, titleStartWeight);
    boost([boundary, ...phrase, boundary], false, wholeTitleWeight);
  }
  return boosts;
}
