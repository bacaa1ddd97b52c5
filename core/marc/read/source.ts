import type { FormatName, Layout } from './format.js';
import type { ReadItem } from './item.js';

/** Bytes to read records from: a file, standard input, an S3 object or a buffer. */
export interface MarcSource {
  readonly name: string;
  /** The bytes from `offset` on. It is called once for each reading, and never with the offset of the end. */
  open(offset: number): AsyncIterable<Uint8Array>;
}

/** Where reading can go on from, in another process. Plain data. */
export interface Checkpoint {
  /** In the source itself, or with `member` in that member's uncompressed bytes. */
  readonly offset: number;
  /** How many records come before it. */
  readonly position: number;
  /** Which file of a compressed source, from 0. Such a source is read again from its start. */
  readonly member?: number;
  readonly layout?: Layout;
}

export interface ReadBatch {
  readonly items: ReadItem[];
  /** Just after the last item. */
  readonly checkpoint: Checkpoint;
  /** The source's name, with the member's for an archive. */
  readonly name: string;
  readonly format?: FormatName;
  /** What was passed over, and why. */
  readonly remarks: string[];
  /** Nothing follows in the source, so there is nowhere to go on from. */
  readonly isLast?: boolean;
}
