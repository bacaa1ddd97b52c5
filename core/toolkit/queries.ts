import { type ConfigInput, resolveConfig } from '../config/config.js';
import type { Limits } from '../config/limits.js';
import { cclToQuery } from '../query/ccl/compile.js';
import { cqlToQuery } from '../query/cql/compile.js';
import { IndexMap } from '../query/index-map.js';
import type { Query, SortKey } from '../query/tree.js';

const defaults: ConfigInput = {};

/** Resolving a configuration takes far longer than parsing a query. */
const resolved = new WeakMap<ConfigInput, [IndexMap, Limits]>();

function indexesOf(input: ConfigInput): [IndexMap, Limits] {
  let found = resolved.get(input);
  if (!found) {
    const { indexes, limits } = resolveConfig(input);
    found = [new IndexMap(indexes), limits];
    resolved.set(input, found);
  }
  return found;
}

/** Reads CQL, with the configuration's index names. Throws a Diagnostic. */
export function parseCql(text: string, config: ConfigInput = defaults): { query: Query; sort: SortKey[] } {
  return cqlToQuery(text, ...indexesOf(config));
}

/** Reads CCL, with the configuration's qualifiers. Throws a Diagnostic. */
export function parseCcl(text: string, config: ConfigInput = defaults): Query {
  return cclToQuery(text, ...indexesOf(config));
}
