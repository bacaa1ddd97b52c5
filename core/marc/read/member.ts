import { UserError } from '../../user-error.js';
import type { Cut } from './format.js';
import { type Reader, type ReadItem, readItem } from './item.js';
import type { Checkpoint, ReadBatch } from './source.js';
import type { Member } from './unpack.js';
import { utf16Length } from './utf16.js';

const windowLength = 1 << 18;
/** What is held at most while looking for a record's end. */
export const maxRecordLength = 1 << 24;
/** After this many bytes without a record, an empty batch lets the caller stop. */
export const quietLength = 1 << 25;

/** Reads one uncompressed file, whose stream stands at `from`, a window of bytes at a time. */
export class MemberReader {
  readonly #member: Member;
  readonly #reader: Reader;
  #at: Checkpoint;
  #items: ReadItem[] = [];
  #remarks: string[] = [];
  /** The layout's closer has been seen since the last record, or its absence has been reported. */
  #isClosed = false;

  constructor(member: Member, reader: Reader, from: Checkpoint) {
    this.#member = member;
    this.#reader = reader;
    this.#at = from;
  }

  async *batches(): AsyncIterable<ReadBatch> {
    const { name, stream, origin } = this.#member;
    const { format, closer } = this.#reader.layout;
    let rest: Buffer = Buffer.alloc(0);
    let reported = this.#at.offset;
    for (let isAtEnd = false; !isAtEnd; ) {
      // Doubling keeps the work linear when a record spans many chunks.
      const least = Math.max(1, Math.min(rest.length, maxRecordLength - rest.length));
      const more = await stream.read(least, Math.max(least, windowLength));
      isAtEnd = await stream.isAtEnd();
      rest = this.#readWindow(Buffer.concat([rest, more]), isAtEnd && !stream.hasFailed);
      const isQuietTooLong = this.#at.offset - reported > quietLength;
      if (this.#items.length + this.#remarks.length === 0 && !isQuietTooLong) continue;
      reported = this.#at.offset;
      const layout = this.#isClosed ? { ...this.#reader.layout, closer: undefined } : this.#reader.layout;
      const [items, remarks] = [this.#items.splice(0), this.#remarks.splice(0)];
      const isLast = isAtEnd && origin !== 'zip';
      yield { items, remarks, name, format, checkpoint: { ...this.#at, layout }, isLast };
    }
    stream.check();
    if (closer && !this.#isClosed)
      throw new UserError(
        `${name}: the file ends before its closing ${closer === ']' ? ']' : 'tag'}; it was cut short`,
      );
  }

  /** Returns the bytes that have to wait for more. */
  #readWindow(window: Buffer, isAtEnd: boolean): Buffer {
    const { format, layout } = this.#reader;
    const binary = window.toString('latin1');
    let { offset, position } = this.#at;
    let at = 0;
    const advance = (to: number): void => {
      offset += layout.utf16 ? utf16Length(window.subarray(at, to)) : to - at;
      at = to;
    };
    for (;;) {
      const cut = format.cut(binary, at, isAtEnd);
      if (layout.closer && binary.slice(at, cut.start).includes(layout.closer)) this.#isClosed = true;
      advance(cut.start);
      if (cut.end === undefined && window.length - at < maxRecordLength) break;
      const item = this.#itemOf(window, cut, position + 1, offset);
      if (typeof item === 'string') this.#remarks.push(item);
      else {
        this.#items.push(item);
        position++;
      }
      this.#isClosed = cut.isCutShort === true;
      advance(cut.end ?? window.length);
    }
    this.#at = { ...this.#at, offset, position };
    return window.subarray(at);
  }

  #itemOf(
    window: Buffer,
    { start, end, isCutShort }: Cut,
    position: number,
    offset: number,
  ): ReadItem | string {
    const bytes = window.subarray(start, end);
    if (end === undefined)
      return { position, offset, bytes, reason: `no record ends within ${maxRecordLength >> 20} MB` };
    const item = readItem(bytes, { position, offset }, this.#reader);
    if (!isCutShort || typeof item === 'string' || !('reason' in item)) return item;
    return { ...item, isCutShort, reason: `the file ends here: ${item.reason}` };
  }
}
