import type { Change, Outcome } from '../../catalog/catalog.js';
import { changeOf, fittedId } from '../../catalog/loading/change.js';
import type { Config } from '../../config/config.js';
import { Diagnostic } from '../../diagnostic.js';
import { type ReadItem, readRecords } from '../../marc/read/records.js';
import { MarcError } from '../../marc/record.js';
import { UserError } from '../../user-error.js';
import type { UpdateReply, UpdateRequest } from '../backend.js';
import type { Context } from './context.js';

type Result = UpdateReply['results'][number];

const refusal = (detail: string): Result => ({ diagnostic: { code: 'extendedServiceFailed', detail } });

async function readItems(base64: string): Promise<ReadItem[]> {
  const source = {
    name: 'the record',
    async *open(offset: number): AsyncIterable<Uint8Array> {
      yield Buffer.from(base64, 'base64').subarray(offset);
    },
  };
  const items: ReadItem[] = [];
  for await (const batch of readRecords(source, { plainOnly: true }))
    if (items.push(...batch.items) > 1) break;
  return items;
}

/** The change that one supplied record asks for, or why it asks for none. */
async function requestedChange(
  { base64, id: givenId }: UpdateRequest['records'][number],
  action: UpdateRequest['action'],
  config: Config,
): Promise<Change | Result> {
  const named = givenId && fittedId(givenId.trim());
  if (action === 'delete' && named) return { action, id: named };
  let items: ReadItem[];
  try {
    items = base64 ? await readItems(base64) : [];
  } catch (error) {
    if (error instanceof UserError || error instanceof MarcError) return refusal(error.message);
    throw error;
  }
  const [item] = items;
  if (!item || items.length > 1) return refusal('each supplied record must be exactly one MARC record');
  if ('reason' in item) return refusal(item.reason);
  const { id, action: onLoad } = changeOf(item, config);
  // Clients make their users give some id with every record, but only a replacement could hit the wrong one.
  if (action === 'replace' && named && named !== id)
    return refusal(`the record's own id is ${id}, not ${named}`);
  return action === 'delete' || onLoad === 'delete'
    ? { action: 'delete', id }
    : { action, id, stored: item.stored };
}

function resultOf(id: string, outcome?: Outcome): Result {
  if (outcome === 'added' || outcome === 'replaced' || outcome === 'deleted') return { id };
  if (outcome === 'exists') return refusal(`record ${id} already exists`);
  if (outcome === 'absent') return refusal(`record ${id} does not exist`);
  return refusal(typeof outcome === 'object' ? outcome.rejected : `record ${id} has a later change`);
}

export async function update(
  { catalog, config, databases }: Context,
  request: UpdateRequest,
): Promise<UpdateReply> {
  const database = await databases.forWriting(request.caller, request.database);
  const limit = config.limits.recordsPerUpdate;
  if (request.records.length > limit)
    throw new Diagnostic('tooManyUpdateRecords', `limits.recordsPerUpdate is ${limit}`);
  const entries = await Promise.all(
    request.records.map((record) => requestedChange(record, request.action, config)),
  );
  const changes = entries.filter((entry) => 'action' in entry);

  const writer = await catalog.openWriter(database);
  const outcomes = changes.length > 0 ? await writer.write(changes) : [];
  await writer.commit();
  return {
    results: entries.map((entry) =>
      'action' in entry ? resultOf(entry.id, outcomes[changes.indexOf(entry)]) : entry,
    ),
  };
}
