import type { Config } from '../../config/config.js';
import { type Checkpoint, type MarcSource, readRecords } from '../../marc/read/records.js';
import type { CatalogWriter, Change } from '../catalog.js';
import { isMarkedDeleted, recordId } from './change.js';

/** read = added + replaced + deleted + stale + rejected. */
export interface LoadSummary {
  read: number;
  added: number;
  replaced: number;
  deleted: number;
  /** Passed over because the catalog has a later change to the record. */
  stale: number;
  rejected: number;
}

export interface Reject {
  readonly source: string;
  /** The record's number in its source, from 1. */
  readonly position: number;
  readonly reason: string;
  readonly bytes: Uint8Array;
}

export interface LoadOptions {
  readonly source: MarcSource;
  /** The caller commits it, or aborts it. */
  readonly writer: CatalogWriter;
  readonly config: Config;
  /** Added to, so that one summary can cover several sources or several runs over one. */
  readonly summary: LoadSummary;
  readonly from?: Checkpoint;
  readonly stamp?: number;
  /** Asked between batches. */
  shouldStop?(): boolean;
  onReject(reject: Reject): void;
  onProgress?(): void;
}

export function emptySummary(): LoadSummary {
  return { read: 0, added: 0, replaced: 0, deleted: 0, stale: 0, rejected: 0 };
}

/** Loads a source to its end, or until `shouldStop`: then it returns where to go on from. */
export async function loadSource(options: LoadOptions): Promise<Checkpoint | undefined> {
  const { source, writer, config, summary, stamp } = options;
  const reject = (position: number, reason: string, bytes: Uint8Array): void => {
    summary.rejected++;
    options.onReject({ source: source.name, position, reason, bytes });
  };
  const write = async (batch: { change: Change; position: number; stored: string }[]): Promise<void> => {
    const outcomes = await writer.write(batch.map(({ change }) => change));
    batch.forEach(({ position, stored }, at) => {
      const outcome = outcomes[at] ?? { rejected: 'the catalog gave no answer' };
      if (typeof outcome === 'object') reject(position, outcome.rejected, Buffer.from(stored));
      else summary[outcome === 'absent' || outcome === 'exists' ? 'deleted' : outcome]++;
    });
    options.onProgress?.();
  };

  const writing: Promise<void>[] = [];
  let batch: Parameters<typeof write>[0] = [];
  let stoppedAt: Checkpoint | undefined;
  for await (const { items, checkpoint } of readRecords(source, options)) {
    for (const item of items) {
      summary.read++;
      if ('reason' in item) {
        reject(item.position, item.reason, item.bytes);
        continue;
      }
      const { record, stored, position } = item;
      const id = recordId(record, stored, config);
      const change: Change = isMarkedDeleted(record)
        ? { action: 'delete', id, stamp }
        : { action: 'put', id, stored, stamp };
      if (id === '') reject(position, 'the record has no 001', Buffer.from(stored));
      else batch.push({ change, position, stored });
    }
    if (batch.length < writer.batchSize) continue;
    if (writing.length >= writer.concurrency) await writing.shift();
    const written = write(batch);
    // Awaited in its turn; until then a failure must not count as unhandled.
    written.catch(() => undefined);
    writing.push(written);
    batch = [];
    if (options.shouldStop?.()) {
      stoppedAt = checkpoint;
      break;
    }
  }
  await Promise.all([...writing, batch.length > 0 && write(batch)]);
  return stoppedAt;
}
