import { ByteStream } from './byte-stream.js';

/** UTF-16 as UTF-8, byte-order marks and all. */
export function asUtf8(stream: ByteStream, encoding: string): ByteStream {
  async function* transcode(): AsyncIterable<Buffer> {
    const decoder = new TextDecoder(encoding, { ignoreBOM: true });
    for await (const chunk of stream.chunks()) yield Buffer.from(decoder.decode(chunk, { stream: true }));
  }
  return new ByteStream(transcode());
}

/** How many bytes this UTF-8 took as UTF-16. */
export function utf16Length(utf8: Buffer): number {
  let length = 0;
  for (const byte of utf8) length += byte >= 0xf0 ? 4 : (byte & 0xc0) === 0x80 ? 0 : 2;
  return length;
}
