import type { Change, Outcome } from '../catalog.js';
import type { RecordState } from './documents.js';

export interface Decision {
  /** One for each change. */
  readonly outcomes: Outcome[];
  /** The change that the id is left with, and its stamp. Absent if all were refused. */
  readonly last?: { readonly change: Change; readonly stamp: number };
}

function outcomeOf({ action }: Change, exists: boolean): Outcome {
  if (action === 'delete') return exists ? 'deleted' : 'absent';
  if (exists) return action === 'insert' ? 'exists' : 'replaced';
  return action === 'replace' ? 'absent' : 'added';
}

/** What one id's changes do, in order, to the state that it has. */
export function decide(changes: readonly Change[], state?: RecordState): Decision {
  let exists = state?.digest !== undefined;
  let last: Decision['last'];
  const outcomes = changes.map((change): Outcome => {
    const latest = last?.stamp ?? state?.stamp ?? Number.NEGATIVE_INFINITY;
    // A change made now follows all that have been seen, whatever this machine's clock says.
    const stamp = change.stamp ?? Math.max(Date.now(), latest);
    if (stamp < latest) return 'stale';
    const outcome = outcomeOf(change, exists);
    // Deleting an absent record is noted too: the change that adds it may be on its way.
    if (change.action === 'delete' || outcome === 'added' || outcome === 'replaced') {
      exists = change.action !== 'delete';
      last = { change, stamp };
    }
    return outcome;
  });
  return { outcomes, last };
}
