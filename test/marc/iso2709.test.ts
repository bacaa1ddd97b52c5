import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseIso2709, writeIso2709 } from '../../core/marc/iso2709.js';
import { MarcError } from '../../core/marc/record.js';
import { fuzzOptions } from '../support/fuzz.js';
import { anyRecord, fileOf, readAll } from '../support/reading.js';
import { iso2709, record } from '../support/records.js';

const anyRecords = fc.array(anyRecord, { minLength: 1, maxLength: 4 });

test('a record survives being written and parsed, and writes the same bytes again', () => {
  fc.assert(
    fc.property(anyRecord, (original) => {
      const bytes = writeIso2709(original);
      const parsed = parseIso2709(bytes.toString());
      expect(parsed.fields).toEqual(original.fields);
      expect(writeIso2709(parsed)).toEqual(bytes);
    }),
    fuzzOptions(),
  );
});

test.each(['marc', 'marcxml', 'json', 'jsonl', 'mrk'])(
  'records written as %s are read back to the same ISO 2709, in chunks of any size',
  async (format) => {
    await fc.assert(
      fc.asyncProperty(anyRecords, fc.integer({ min: 1, max: 300 }), async (records, chunkSize) => {
        const { stored, repairs, error } = await readAll(fileOf(format, records), { chunkSize });
        expect([error, repairs]).toEqual([undefined, []]);
        expect(stored.join('')).toBe(iso2709(records).toString());
      }),
      fuzzOptions(200),
    );
  },
);

test('what ISO 2709 cannot hold is refused, not wrapped round', () => {
  expect(() => writeIso2709(record(`500    $a ${'x'.repeat(9995)}`))).toThrow(MarcError);
  expect(() => writeIso2709(record(...Array(12).fill(`500    $a ${'x'.repeat(9000)}`)))).toThrow(/99999/);
  expect(() => writeIso2709(record('500    $a a\x1eb'))).toThrow(/separators/);
});
