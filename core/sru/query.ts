import { Diagnostic } from '../diagnostic.js';
import { cqlToQuery, cqlToScanStart } from '../query/cql/compile.js';
import { escapeTerm } from '../query/cql/term.js';
import { parsePqf } from '../query/pqf.js';
import type { Query, SortKey, TermQuery } from '../query/tree.js';
import type { Parameters } from './parameters.js';
import type { Server } from './session.js';
import { parseSortKeys } from './sort-keys.js';

interface SortedQuery {
  readonly query: Query;
  readonly sort: readonly SortKey[];
  readonly cql?: string;
}

/** YAZ's clients send PQF as `x-pquery` before SRU 2.0, and under a `queryType` in it. */
function compile(parameters: Parameters, { indexMap, config }: Server): SortedQuery {
  const pqf = parameters.get('query') ? undefined : parameters.get('x-pquery');
  const text = pqf ?? parameters.require('query');
  const type = pqf ? 'pqf' : (parameters.get('queryType') ?? 'cql');
  if (type === 'pqf') return { query: parsePqf(text), sort: [] };
  if (type !== 'cql' && type !== 'searchTerms') throw new Diagnostic('unsupportedQueryType', type);
  const cql = type === 'cql' ? text : `"${escapeTerm(text)}"`;
  return { ...cqlToQuery(cql, indexMap, config.limits), cql };
}

export function readQuery(parameters: Parameters, server: Server): SortedQuery {
  const compiled = compile(parameters, server);
  const sortKeys = parameters.get('sortKeys');
  if (sortKeys === undefined) return compiled;
  if (compiled.sort.length > 0)
    throw new Diagnostic('unsupportedParameterValue', 'sortKeys together with sortby');
  return { ...compiled, sort: parseSortKeys(sortKeys, server.indexMap) };
}

export function readScanStart(parameters: Parameters, { indexMap, config }: Server): TermQuery {
  const isPqf = parameters.get('queryType') === 'pqf';
  const pqf = isPqf ? parameters.require('scanClause') : parameters.get('x-pScanClause');
  if (pqf === undefined) return cqlToScanStart(parameters.require('scanClause'), indexMap, config.limits);
  const start = parsePqf(pqf);
  if (start.kind !== 'term') throw new Diagnostic('malformedQuery', 'a scan starts from one term');
  return start;
}
