import { isAscii, isUtf8 } from 'node:buffer';
import { entryLength, leaderLength } from '../iso2709.js';
import type { StoredRecord } from '../stored.js';
import { isUnimarc } from '../unimarc.js';
import { selectsScript } from './guess.js';

/** What loading needs to know of a record, found without building its fields. */
export interface Outline {
  readonly stored: StoredRecord;
  /** The 001. */
  readonly controlNumber: string | undefined;
  readonly isUnimarc: boolean;
}

/** NaN unless they are all digits. */
function numberAt(bytes: Buffer, start: number, length: number): number {
  let value = 0;
  for (let at = start; at < start + length; at++) {
    const digit = (bytes[at] as number) - 0x30;
    if (!(digit >= 0 && digit <= 9)) return Number.NaN;
    value = value * 10 + digit;
  }
  return value;
}

function isPrintable(bytes: Buffer, start: number, length: number): boolean {
  for (let at = start; at < start + length; at++) {
    if ((bytes[at] as number) < 0x20 || (bytes[at] as number) > 0x7e) return false;
  }
  return true;
}

/** Checks all that `parseIso2709` does, and that the fields fill the record. Gives the 001 if there is one. */
function checkStructure(bytes: Buffer, binary: string): { controlNumber?: string } | undefined {
  const base = numberAt(bytes, 12, 5);
  if (numberAt(bytes, 0, 5) !== bytes.length || binary.indexOf('\x1d') !== bytes.length - 1) return undefined;
  if (!(base > leaderLength + 1) || (base - 1) % entryLength !== 0 || bytes[base - 1] !== 0x1e)
    return undefined;
  if (!isPrintable(bytes, 0, leaderLength)) return undefined;
  let controlNumber: string | undefined;
  let filled = base;
  for (let entry = leaderLength; entry < base - 1; entry += entryLength) {
    const tag = numberAt(bytes, entry, 3);
    const start = base + numberAt(bytes, entry + 7, 5);
    const end = start + numberAt(bytes, entry + 3, 4) - 1;
    if (bytes[start - 1] !== 0x1e || binary.indexOf('\x1e', start) !== end) return undefined;
    filled += end + 1 - start;
    if (tag === 1) controlNumber ??= bytes.toString('utf8', start, end);
    if (tag < 10) continue;
    const hasIndicators = isPrintable(bytes, start, 2) && (bytes[start + 2] === 0x1f || start + 2 === end);
    if (tag >= 10 && hasIndicators) continue;
    // A local tag, such as FMT or CAT, may be either kind of field.
    if (tag >= 10 || !isPrintable(bytes, entry, 3)) return undefined;
    if (!hasIndicators && binary.slice(start, end).includes('\x1f')) return undefined;
  }
  return filled === bytes.length - 1 ? { controlNumber } : undefined;
}

function hasTag(binary: string, tag: string): boolean {
  for (let entry = leaderLength; binary[entry] !== '\x1e'; entry += entryLength) {
    if (binary.startsWith(tag, entry)) return true;
  }
  return false;
}

/**
 * The outline of a record that needs no repair and no conversion: its structure is sound, and it is UTF-8
 * and says so. It is stored byte for byte, whatever else is odd in it. Plain ASCII has only its leader marked.
 */
export function outlineClean(bytes: Buffer): Outline | undefined {
  const binary = bytes.toString('latin1');
  const structure = checkStructure(bytes, binary);
  if (!structure || binary.includes('\0') || selectsScript(binary)) return undefined;
  const isPlain = isAscii(bytes);
  if (!isPlain && !isUtf8(bytes)) return undefined;
  const { controlNumber } = structure;
  const unimarc = isUnimarc((tag) => hasTag(binary, tag));
  // UNIMARC does not name its encoding in the leader.
  if (binary[9] === 'a' || unimarc)
    return { stored: isPlain ? binary : bytes.toString(), controlNumber, isUnimarc: unimarc };
  if (!isPlain || binary.includes('\x1b') || /&#x/i.test(binary)) return undefined;
  return { stored: `${binary.slice(0, 9)}a${binary.slice(10)}`, controlNumber, isUnimarc: false };
}
