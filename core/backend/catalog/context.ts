import type { Catalog } from '../../catalog/catalog.js';
import type { Config } from '../../config/config.js';
import type { CompileContext } from '../../query/compile/context.js';
import type { IndexMap } from '../../query/index-map.js';
import type { Caller } from '../backend.js';
import type { Access } from './access.js';
import type { Databases } from './databases.js';
import type { OrderSink } from './order.js';
import type { ResultSets } from './result-sets.js';

/** What the catalog's services work with. */
export interface Context {
  readonly catalog: Catalog;
  readonly config: Config;
  readonly indexMap: IndexMap;
  readonly access: Access;
  readonly databases: Databases;
  readonly resultSets: ResultSets;
  readonly orders?: OrderSink;
}

export function compileContext(
  { catalog, config, indexMap, resultSets }: Context,
  caller: Caller,
  databases: readonly string[],
  signal?: AbortSignal,
): CompileContext {
  return {
    indexMap,
    limits: config.limits,
    expand: (pattern, limit) => catalog.expand(databases, pattern, limit, signal),
    resultSet: (name) => resultSets.asOperand(caller, name, databases),
  };
}
