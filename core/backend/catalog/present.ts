import { Diagnostic } from '../../diagnostic.js';
import type { ResultSet } from '../../result-sets/store.js';
import { type Pins, WindowReader } from '../../result-sets/windows.js';
import type { PresentedRecord, PresentReply, PresentRequest, Retrieval } from '../backend.js';
import type { Context } from './context.js';

/** Records are fetched this many at a time, so that a limit on size spares the rest. */
const fetchSize = 200;

const deleted: PresentedRecord = { diagnostic: { code: 'recordDeleted' } };

export async function retrieve(
  { catalog, config }: Context,
  set: ResultSet,
  { start, count, maxBytes = config.limits.messageBytes }: Retrieval,
  pins?: Pins,
  signal?: AbortSignal,
): Promise<PresentReply> {
  if (start < 1 || start > set.count) throw new Diagnostic('outOfRange', start);
  if (count < 0) throw new Diagnostic('outOfRange', count);
  const end = Math.min(set.count, start - 1 + Math.min(count, config.limits.recordsPerPresent));
  const refs = await new WindowReader(set, catalog, pins, signal).refs(start - 1, end);

  const records: PresentedRecord[] = [];
  let bytes = 0;
  while (records.length < refs.length && bytes <= maxBytes) {
    const part = refs.slice(records.length, records.length + fetchSize);
    const found = await catalog.fetch(
      part.filter((ref) => ref !== undefined),
      signal,
    );
    let next = 0;
    for (const ref of part) {
      const record = ref === undefined ? undefined : found[next++];
      bytes += record?.stored.length ?? 0;
      records.push(
        record ? { database: record.database, content: { format: 'marc', stored: record.stored } } : deleted,
      );
    }
  }
  return { count: set.count, records, encoding: set.encoding };
}

export async function present(
  context: Context,
  request: PresentRequest,
  signal?: AbortSignal,
): Promise<PresentReply> {
  const { caller, set: name } = request;
  const set = await context.resultSets.require(caller, name);
  return retrieve(context, set, request, context.resultSets.pinsOf(caller, name), signal);
}
