import { Diagnostic } from '../../diagnostic.js';
import type { SortKey } from '../../query/tree.js';
import type { DeleteReply, DeleteRequest, SortReply, SortRequest } from '../backend.js';
import type { StoredSet } from './association.js';
import type { Turn } from './turn.js';

const maxSortInputs = 16;

export function checkCount(count: unknown, handler: string): number {
  if (typeof count === 'number' && Number.isSafeInteger(count) && count >= 0) return count;
  throw new TypeError(
    `the ${handler} handler must return { count } with a whole number, not ${typeof count} ${count}`,
  );
}

async function deleteSet({ handlers, association, common }: Turn, name: string): Promise<boolean> {
  if (!association.setNames.includes(name)) return false;
  const set = await association.findSet(name);
  if (set) await handlers.delete?.({ ...common, set: name, data: set.data });
  await association.deleteSet(name);
  return set !== undefined;
}

export async function deleteSets(turn: Turn, { sets }: DeleteRequest): Promise<DeleteReply> {
  const deleted: boolean[] = [];
  for (const name of sets ?? turn.association.setNames) deleted.push(await deleteSet(turn, name));
  return { deleted: sets ? deleted : [] };
}

/** Past the limit the oldest set goes: some clients never delete any. */
export async function keepSet(turn: Turn, name: string, set: StoredSet, seconds?: number): Promise<void> {
  await turn.association.putSet(name, set, seconds);
  for (const oldest of turn.association.setNames.slice(0, -turn.limits.resultSets))
    await deleteSet(turn, oldest);
}

export async function sortedSet(
  { handlers, common }: Turn,
  inputs: readonly (readonly [name: string, set: StoredSet])[],
  output: string,
  keys: readonly SortKey[],
): Promise<StoredSet> {
  if (!handlers.sort) throw new Diagnostic('sortUnsupported');
  const named = inputs.map(([set, { count, data }]) => ({ set, count, data }));
  const only = named.length === 1 ? named[0] : undefined;
  const result = await handlers.sort({ ...common, inputs: named, set: output, keys });
  return {
    count: checkCount(result?.count ?? only?.count, 'sort'),
    data: result?.data ?? only?.data,
    databases: [...new Set(inputs.flatMap(([, set]) => set.databases))],
    encoding: inputs.find(([, set]) => set.encoding)?.[1].encoding,
  };
}

export function checkSortKeys({ limits }: Turn, keys: readonly SortKey[]): void {
  if (keys.length > limits.sortKeys)
    throw new Diagnostic('tooManySortKeys', `limits.sortKeys is ${limits.sortKeys}`);
}

export async function sort(turn: Turn, { inputs, output, keys }: SortRequest): Promise<SortReply> {
  const { association } = turn;
  if (inputs.length === 0 || output === '') throw new Diagnostic('sortNeedsResultSet');
  if (inputs.length > maxSortInputs) throw new Diagnostic('tooManySortInputs', maxSortInputs);
  if (keys.length === 0) throw new Diagnostic('unsupportedSortKey', 'no key was given');
  checkSortKeys(turn, keys);
  await association.checkWritable(output, true);
  const sets = await Promise.all(
    inputs.map(async (name) => [name, await association.requireSet(name)] as const),
  );
  const sorted = await sortedSet(turn, sets, output, keys);
  await keepSet(turn, output, sorted);
  return { count: sorted.count };
}
