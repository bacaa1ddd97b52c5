import type { SortKey } from '../query/tree.js';
import type { Cursor } from './driver.js';
import { ClientError } from './errors.js';
import { type Abortable, checkCounts, type Retrieval, type SearchOptions } from './options.js';
import type { RetrievedRecord } from './record.js';

export interface RecordsOptions extends Retrieval, Abortable {
  /** From 1. */
  readonly start?: number;
  /** All the rest by default. */
  readonly count?: number;
}

/** Iterating over it gives every record. They are fetched as they are needed, a batch at a time. */
export interface ResultSet extends AsyncIterable<RetrievedRecord> {
  readonly count: number;
  /** Its name on the server, for `@set`. An SRU server may give none. */
  readonly name?: string;
  /** Options that are left out are those of the search. */
  records(options?: RecordsOptions): AsyncGenerator<RetrievedRecord>;
  sort(keys: readonly SortKey[], options?: Abortable): Promise<ResultSet>;
  delete(options?: Abortable): Promise<void>;
}

export function resultSetOf(cursor: Cursor, search: SearchOptions): ResultSet {
  const { batchSize = 50 } = search;

  async function* records(options: RecordsOptions = {}): AsyncGenerator<RetrievedRecord> {
    const { start = 1, count = cursor.count, signal, ...retrieval } = { ...search, ...options };
    checkCounts(1, { start });
    checkCounts(0, { count });
    const end = Math.min(cursor.count + 1, start + count);
    for (let position = start; position < end; ) {
      const wanted = Math.min(batchSize, end - position);
      const batch = (await cursor.fetch(position, wanted, retrieval, signal)).slice(0, wanted);
      if (batch.length === 0) {
        throw new ClientError(
          'protocol',
          `the server found ${cursor.count} records but gave none at ${position}`,
        );
      }
      for (const record of batch) {
        signal?.throwIfAborted();
        yield record;
      }
      position += batch.length;
    }
  }

  return {
    count: cursor.count,
    name: cursor.name,
    records,
    [Symbol.asyncIterator]: () => records(),
    sort: async (keys, { signal } = {}) => resultSetOf(await cursor.sort(keys, signal), search),
    delete: ({ signal } = {}) => cursor.delete(signal),
  };
}
