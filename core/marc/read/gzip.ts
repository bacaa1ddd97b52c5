import type { ByteStream } from './byte-stream.js';
import { damaged, inflate, readExactly, verified } from './inflate.js';

const flags = { headerChecksum: 2, extra: 4, fileName: 8, comment: 16 };

async function skipHeader(input: ByteStream, name: string): Promise<void> {
  const take = (length: number): Promise<Buffer> => readExactly(input, length, name);
  const header = await take(10);
  if (header.readUInt16BE() !== 0x1f8b) throw damaged(name, 'followed by something else');
  const present = header.readUInt8(3);
  if (present & flags.extra) await take((await take(2)).readUInt16LE());
  for (const text of [flags.fileName, flags.comment]) {
    while (present & text && (await take(1))[0] !== 0);
  }
  if (present & flags.headerChecksum) await take(2);
}

/** Whether anything but the zeros or line ends that tapes and transfers add is left. */
async function hasMore(input: ByteStream): Promise<boolean> {
  for await (const chunk of input.chunks()) {
    const start = chunk.findIndex((byte) => byte !== 0 && byte !== 0x0a && byte !== 0x0d);
    if (start < 0) continue;
    input.unread(chunk.subarray(start));
    return true;
  }
  return false;
}

/** The content of a gzip file, or of several joined. Unlike zlib's own stream, it gives all that precedes a cut. */
export async function* gunzip(input: ByteStream, name: string): AsyncIterable<Buffer> {
  const checksum = async (): Promise<number> => (await readExactly(input, 8, name)).readUInt32LE();
  do {
    await skipHeader(input, name);
    yield* verified(inflate(input, name), checksum, name);
  } while (await hasMore(input));
}
