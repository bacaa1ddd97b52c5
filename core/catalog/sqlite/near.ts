import type { NearPlan } from '../../query/plan.js';

function startsAt(tokens: readonly string[], at: number, phrase: readonly string[]): boolean {
  return phrase.every((token, offset) => tokens[at + offset] === token);
}

/** Whether a record's tokens satisfy the plan. */
export function isNear(tokens: readonly string[], plan: NearPlan): boolean {
  const { first, second, minGap, maxGap = tokens.length, boundary } = plan;
  const secondFollows = (end: number): boolean => {
    for (let at = end; at < tokens.length && at - end <= maxGap && tokens[at] !== boundary; at++) {
      if (at - end >= minGap && second.some((phrase) => startsAt(tokens, at, phrase))) return true;
    }
    return false;
  };
  return tokens.some((_, at) =>
    first.some((phrase) => startsAt(tokens, at, phrase) && secondFollows(at + phrase.length)),
  );
}
