import { builtInCharset, Charset as MarcCharset } from '../marc/read/charset.js';
import { readIso2709, readMarcXml } from '../marc/read/in-memory.js';
import { MarcError, type MarcRecord } from '../marc/record.js';
import { type Charset, decodeXml } from './charset.js';

// Servers mislabel records, so these go by the bytes.
const headOf = (bytes: Uint8Array): string => Buffer.from(bytes.subarray(0, 100)).toString();

export const isXml = (bytes: Uint8Array): boolean => /^\s*</.test(headOf(bytes));
export const isIso2709 = (bytes: Uint8Array): boolean => /^\d{5}/.test(headOf(bytes)) && bytes.includes(0x1e);

function forced({ name, decode }: Charset): MarcCharset {
  return builtInCharset(name) ?? new MarcCharset((binary) => decode(Buffer.from(binary, 'latin1')), true);
}

/** One record, in ISO 2709 or MARCXML, repaired as it would be on loading. */
export function readMarcBytes(bytes: Uint8Array, charset?: Charset): MarcRecord {
  if (isIso2709(bytes)) return readIso2709(bytes, charset && forced(charset));
  const [record] = isXml(bytes) ? readMarcXml(decodeXml(bytes)) : [];
  if (!record) throw new MarcError('the record is not MARC');
  return record;
}
