import { cqlIndex, sortByClause } from '../../query/pqf-to-cql.js';
import type { SortKey } from '../../query/tree.js';
import type { Cursor } from '../driver.js';
import { ClientError } from '../errors.js';
import type { Operation, Parameters } from './requests.js';
import type { SruResponse } from './responses.js';

interface Server {
  readonly version: string;
  ask(operation: Operation, parameters: Parameters, signal?: AbortSignal): Promise<SruResponse>;
}

/** SRU 1.1 has no `sortby`. */
function sortKeyText({ by, descending, caseSensitive, missing }: SortKey): string {
  const missingValues = { high: 'highValue', low: 'lowValue', abort: 'abort', omit: 'omit' };
  const missingValue =
    typeof missing === 'object' ? JSON.stringify(missing.value) : missing && missingValues[missing];
  return [
    cqlIndex(by),
    '',
    descending ? 0 : 1,
    caseSensitive ? 1 : 0,
    ...(missingValue ? [missingValue] : []),
  ].join(',');
}

/** SRU keeps no state, so each batch of records repeats the query. */
export async function openCursor(
  server: Server,
  cql: string,
  keys: readonly SortKey[],
  signal?: AbortSignal,
): Promise<Cursor> {
  const isOld = server.version === '1.1';
  const query = isOld ? cql : cql + sortByClause(keys);
  const sortKeys = (isOld && keys.map(sortKeyText).join(' ')) || undefined;
  const search = async (range: Parameters, stop?: AbortSignal): Promise<SruResponse> => {
    const response = await server.ask('searchRetrieve', { query, ...range, sortKeys }, stop);
    if (response.records.length === 0 && response.diagnostics[0]) throw response.diagnostics[0];
    return response;
  };
  const { count, resultSetId } = await search({ maximumRecords: 0 }, signal);
  if (count === undefined)
    throw new ClientError('protocol', 'the server did not say how many records it found');
  return {
    name: resultSetId,
    count,
    async fetch(startRecord, maximumRecords, { schema = 'marcxml' }, stop) {
      const { records } = await search(
        { startRecord, maximumRecords, recordSchema: schema || undefined },
        stop,
      );
      const stray = records.find(({ position }, at) => position !== startRecord + at);
      if (stray)
        throw new ClientError('protocol', `the server gave record ${stray.position} out of its turn`);
      return records;
    },
    sort: (next, stop) => openCursor(server, cql, next, stop),
    delete: async () => undefined,
  };
}
