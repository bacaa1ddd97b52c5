export interface HelperLoad {
  readonly isReady: boolean;
  /** Its associations that have just made a request. */
  readonly active: number;
}

/** How many helpers there is work for: one association cannot use two processes. */
export function helpersWanted(active: number, helpers: readonly HelperLoad[], mostProcesses: number): number {
  return Math.min(mostProcesses, totalOf(active, helpers)) - 1;
}

/**
 * How many of the first process's active connections each helper should take, to even them out.
 * A helper that is starting has its share kept for it, since associations never move on.
 */
export function shares(active: number, helpers: readonly HelperLoad[]): number[] {
  const loads = helpers.map((helper) => helper.active);
  for (let left = active; left - Math.min(...loads) > 1; left--) {
    const least = Math.min(...loads);
    loads[loads.indexOf(least)] = least + 1;
  }
  return helpers.map((helper, at) => (helper.isReady ? (loads[at] as number) - helper.active : 0));
}

function totalOf(active: number, helpers: readonly HelperLoad[]): number {
  return helpers.reduce((sum, helper) => sum + helper.active, active);
}
