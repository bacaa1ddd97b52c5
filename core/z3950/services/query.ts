import type { SearchRequest } from '../../backend/backend.js';
import { Diagnostic } from '../../diagnostic.js';
import { oids } from '../../oids.js';
import { externalText } from '../pdu/external.js';
import type { WireQuery } from '../pdu/query.js';
import { queryOfRpn } from '../rpn.js';
import type { Exchange } from '../session.js';
import { readingsOf } from '../term-text.js';
import { readingExternal } from './external.js';

type Question = Pick<SearchRequest, 'query' | 'sort' | 'cql'>;

/** Few clients send CCL or CQL, so their parsers are loaded on first use. */
export async function questionOf(
  { kind, value }: WireQuery,
  { session, indexMap, config }: Exchange,
): Promise<Question> {
  if (kind === 'type1' || kind === 'type101') return { query: queryOfRpn(value, session.characterSet) };
  if (kind === 'type2') {
    const { cclToQuery } = await import('../../query/ccl/compile.js');
    return { query: cclToQuery(readingsOf(value, session.characterSet)[0], indexMap, config.limits) };
  }
  if (kind !== 'type104') throw new Diagnostic('unsupportedQueryType', kind.slice('type'.length));
  if (value.directReference !== oids.query.cql)
    throw new Diagnostic('unsupportedQueryType', value.directReference);
  const bytes = readingExternal('malformedQuery', () => externalText(value));
  const [cql] = readingsOf(bytes, session.characterSet);
  const { cqlToQuery } = await import('../../query/cql/compile.js');
  return { ...cqlToQuery(cql, indexMap, config.limits), cql };
}
