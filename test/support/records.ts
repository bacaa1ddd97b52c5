import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parseIso2709, writeIso2709 } from '../../core/marc/iso2709.js';
import type { MarcRecord } from '../../core/marc/record.js';
import { samplePath } from './processes.js';
import { testDataPath } from './tools.js';

/** A record from lines such as `001 x1` and `245 14 $a The title $b more`. `LDR …` sets the leader. */
export function record(...lines: string[]): MarcRecord {
  const leader = lines.find((line) => line.startsWith('LDR '))?.slice(4) ?? '00000nam a2200000 i 4500';
  const fields = lines
    .filter((line) => !line.startsWith('LDR '))
    .map((line) => {
      const tag = line.slice(0, 3);
      if (tag < '010') return { tag, value: line.slice(4) };
      const parts = line.slice(6).split(' $').slice(1);
      const subfields = parts.map((part) => ({ code: part[0], value: part.slice(2) }));
      return { tag, indicators: line.slice(4, 6), subfields };
    });
  return { leader, fields };
}

export const fixedField = (year, language = 'eng') =>
  `008 260101s${year}    xx ${' '.repeat(11)}000 0 ${language} d`;

export const iso2709 = (records: MarcRecord[]) => Buffer.concat(records.map((one) => writeIso2709(one)));

/** The text of each record in UTF-8 ISO 2709 bytes. */
export const splitRecords = (bytes: Buffer) =>
  bytes
    .toString()
    .split('\x1d')
    .slice(0, -1)
    .map((text) => `${text}\x1d`);

export const sampleRecords = () => splitRecords(readFileSync(samplePath)).map(parseIso2709);

/** The bytes of the first `files` files of 10,000 real records. Needs `testData`. */
export function gpoBytes(files = 10) {
  const folder = join(testDataPath, 'gpo');
  const names = readdirSync(folder).sort().slice(0, files);
  return Buffer.concat(names.map((name) => gunzipSync(readFileSync(join(folder, name)))));
}
