import { messageOf } from '../../user-error.js';
import { parseIso2709 } from '../iso2709.js';
import type { MarcRecord } from '../record.js';
import type { StoredRecord } from '../stored.js';

/** Bytes to read records from: a file, standard input, an S3 object or a buffer. */
export interface MarcSource {
  readonly name: string;
  /** The bytes from `offset` on. */
  open(offset: number): AsyncIterable<Uint8Array>;
}

/** Where reading can go on from, in another process. Plain data. */
export interface Checkpoint {
  readonly offset: number;
  /** How many records come before it. */
  readonly position: number;
}

export interface ReadOptions {
  readonly from?: Checkpoint;
}

export type ReadItem = { readonly position: number } & (
  | { readonly record: MarcRecord; readonly stored: StoredRecord }
  | { readonly reason: string; readonly bytes: Uint8Array }
);

export interface ReadBatch {
  readonly items: ReadItem[];
  /** Just after the last item. */
  readonly checkpoint: Checkpoint;
}

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function readOne(bytes: Buffer, position: number): ReadItem {
  try {
    const stored = utf8.decode(bytes);
    return { position, stored, record: parseIso2709(stored) };
  } catch (error) {
    return { position, bytes, reason: messageOf(error) };
  }
}

export async function* readRecords(source: MarcSource, { from }: ReadOptions = {}): AsyncIterable<ReadBatch> {
  let { offset, position } = from ?? { offset: 0, position: 0 };
  let rest = Buffer.alloc(0);
  for await (const chunk of source.open(offset)) {
    rest = Buffer.concat([rest, chunk]);
    const items: ReadItem[] = [];
    for (let end = rest.indexOf(0x1d) + 1; end > 0; end = rest.indexOf(0x1d) + 1) {
      items.push(readOne(rest.subarray(0, end), ++position));
      offset += end;
      rest = rest.subarray(end);
    }
    yield { items, checkpoint: { offset, position } };
  }
  if (rest.length === 0) return;
  yield { items: [readOne(rest, ++position)], checkpoint: { offset: offset + rest.length, position } };
}
