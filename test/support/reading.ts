import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { readRecords } from '../../core/marc/read/records.js';
import { toStored } from '../../core/marc/stored.js';
import { RecordFileWriter } from '../../core/marc/write/formats.js';
import { writeText } from '../../core/marc/write/text.js';
import { record } from './records.js';
import { testDataPath } from './tools.js';

export const binary = (text: string) => Buffer.from(text, 'latin1');

/** A source over bytes in memory. Like S3, it refuses to start at the end. `opened` lists the offsets asked for. */
export function sourceOf(content: Uint8Array | string, chunkSize = 65_536) {
  const bytes = Buffer.from(content);
  const opened: number[] = [];
  async function* open(offset: number) {
    opened.push(offset);
    if (offset > 0 && offset >= bytes.length) throw new Error('range not satisfiable');
    for (let at = offset; at < bytes.length; at += chunkSize) yield bytes.subarray(at, at + chunkSize);
  }
  return { name: 'input', open, opened };
}

/** Everything that the reader gives for some bytes, and the error that ended it, if any. */
export async function readAll(content: Uint8Array | string, { chunkSize = 65_536, ...options } = {}) {
  const [items, remarks] = [[], []];
  let error: Error | undefined;
  try {
    for await (const batch of readRecords(sourceOf(content, chunkSize), options)) {
      items.push(...batch.items);
      remarks.push(...batch.remarks);
    }
  } catch (thrown) {
    error = thrown as Error;
  }
  const read = items.filter((item) => !('reason' in item));
  return {
    items,
    remarks,
    error,
    get records() {
      return read.map((item) => item.record);
    },
    stored: read.map((item) => item.stored),
    ids: read.map((item) => item.controlNumber),
    repairs: read.flatMap((item) => item.repairs),
    rejects: items.filter((item) => 'reason' in item),
  };
}

/** A record's fields as composed lines, in the form that `record` takes. */
export const linesOf = (one) => writeText(one).normalize('NFC').split('\n').slice(1, -1);

export function fileOf(format, records) {
  const writer = new RecordFileWriter(format);
  return Buffer.concat([...records.map((one) => writer.write(toStored(one))), writer.end()]);
}

export const loadableFormats = ['marc', 'marc8', 'marcxml', 'json', 'jsonl', 'mrk'];

export const books = (count: number) =>
  Array.from({ length: count }, (_, at) =>
    record(`001 b${at + 1}`, '100 1  $a Mu\u0308ller, Юрий', `245 10 $a 红楼 book ${at + 1} $b <{5}> & "\\"`),
  );

export const exportFile = (name: string) => readFileSync(join(testDataPath, 'exports', name));

const characters = (alphabet: string, length: number) =>
  fc.string({ unit: fc.constantFrom(...alphabet), minLength: length, maxLength: length });
const anyText = fc.oneof(
  fc.string({ unit: fc.constantFrom(...'ab $\\{}<>&"=#'), maxLength: 12 }),
  fc.string({ unit: 'grapheme', maxLength: 12 }),
);

/** Any sound record. */
export const anyRecord = fc.record({
  leader: characters('acdnp', 3).map((codes) => `00000${codes} a2200000 i 4500`),
  fields: fc.array(
    fc.oneof(
      fc.record({ tag: fc.constantFrom('001', '003', '007'), value: anyText }, { noNullPrototype: true }),
      fc.record(
        {
          tag: fc.constantFrom('010', '100', '245', '880', '999', 'CAT'),
          indicators: characters(' 019a', 2),
          subfields: fc.array(
            fc.record({ code: characters('abz09A${', 1), value: anyText }, { noNullPrototype: true }),
            { minLength: 1, maxLength: 4 },
          ),
        },
        { noNullPrototype: true },
      ),
    ),
    { minLength: 1, maxLength: 6 },
  ),
});
