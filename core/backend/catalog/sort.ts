import { Diagnostic } from '../../diagnostic.js';
import { checkPlanSize } from '../../query/compile/query.js';
import { anyOf } from '../../query/plan.js';
import type { SortReply, SortRequest } from '../backend.js';
import type { Context } from './context.js';
import { orderFor } from './ordering.js';
import { firstWindowSize, resultSetOf } from './result-sets.js';

const maxInputs = 16;

/** A sorted set is the inputs' searches again, as of their own moments, in the new order. */
export async function sort(context: Context, request: SortRequest, signal?: AbortSignal): Promise<SortReply> {
  const { catalog, config, resultSets } = context;
  const { caller, output } = request;
  if (request.inputs.length === 0 || output === '') throw new Diagnostic('sortNeedsResultSet');
  if (request.inputs.length > maxInputs) throw new Diagnostic('tooManySortInputs', maxInputs);
  if (request.keys.length === 0) throw new Diagnostic('unsupportedSortKey', 'no key was given');
  const key = resultSets.keyOf(caller, output);
  const inputs = await Promise.all(request.inputs.map((name) => resultSets.require(caller, name)));

  const databases = [...new Set(inputs.flatMap((input) => input.databases))];
  const union = checkPlanSize(anyOf(inputs.map((input) => input.plan)), config.limits);
  const { plan, order } = await orderFor(context, { databases, plan: union }, request.keys, signal);
  const hits = await catalog.search({ databases, plan, order, limit: firstWindowSize }, signal);
  if (signal?.aborted) throw new Diagnostic('cancelled');

  // Sorting one set keeps its count: hits deleted since then stand at its end, as diagnostics.
  const [only] = inputs;
  const count = inputs.length === 1 && only && plan === union && hits.count > 0 ? only.count : hits.count;
  const search = { databases, plan, order, encoding: inputs.find((input) => input.encoding)?.encoding };
  await resultSets.store.put(
    key,
    resultSetOf(search, { ...hits, count }, config.limits.resultSetSeconds),
    true,
  );
  return { count };
}
