import { BerError, type BerNode } from './node.js';

/** An object identifier's content, in dotted form. */
export function readArcs({ bytes, contentStart, end }: BerNode): string {
  let dotted = '';
  let arc = 0;
  for (let at = contentStart; at < end; at++) {
    const octet = bytes[at] as number;
    arc = arc * 128 + (octet & 0x7f);
    if (arc > Number.MAX_SAFE_INTEGER || (octet >= 0x80 && at === end - 1)) {
      throw new BerError('malformed OBJECT IDENTIFIER');
    }
    if (octet >= 0x80) continue;
    const top = Math.min(2, Math.floor(arc / 40));
    dotted += dotted === '' ? `${top}.${arc - 40 * top}` : `.${arc}`;
    arc = 0;
  }
  return dotted;
}

function base128(arc: number): number[] {
  const octets = [arc % 128];
  for (let rest = Math.floor(arc / 128); rest > 0; rest = Math.floor(rest / 128))
    octets.unshift(0x80 | (rest % 128));
  return octets;
}

/** Every record that is sent carries one of a few identifiers. */
const encoded = new Map<string, Uint8Array>();
const mostEncoded = 200;

export function arcOctets(dotted: string): Uint8Array {
  const known = encoded.get(dotted);
  if (known) return known;
  if (!/^([01]\.[1-3]?\d|2\.\d+)(\.\d+)*$/.test(dotted))
    throw new TypeError(`"${dotted}" is not an object identifier`);
  const [top = 0, second = 0, ...rest] = dotted.split('.').map(Number);
  const octets = Uint8Array.from([40 * top + second, ...rest].flatMap(base128));
  if (encoded.size >= mostEncoded) encoded.clear();
  encoded.set(dotted, octets);
  return octets;
}
