import { createReadStream } from 'node:fs';
import { expect, it } from 'vitest';
import {
  MarcError,
  oidName,
  oidOf,
  oids,
  parseCcl,
  parseCql,
  readMarc,
  toPqf,
  writeMarc,
} from '../../core/index.js';
import { samplePath } from '../support/processes.js';
import { record, sampleRecords } from '../support/records.js';

async function read(input, options?) {
  const records = [];
  for await (const one of readMarc(input, options)) records.push(one);
  return records;
}
const fieldsOf = (records) => JSON.stringify(records.map(({ fields }) => fields)).normalize();

it.each(['marc', 'marc8', 'marcxml', 'json', 'jsonl', 'mrk'])(
  'reads the %s that it writes',
  async (format) => {
    expect(fieldsOf(await read(writeMarc(sampleRecords(), format)))).toBe(fieldsOf(sampleRecords()));
  },
);

it('reads a stream', async () => {
  expect(await read(createReadStream(samplePath, { highWaterMark: 100 }))).toEqual(sampleRecords());
});

it('throws at a damaged record, or tells onError and goes on', async () => {
  const good = writeMarc(record('001 a', '245 00 $a A'));
  const bytes = Buffer.concat([good, Buffer.from('00030 this is not a record at all\x1d'), good]);
  await expect(read(bytes)).rejects.toThrow(/^record 2: /);
  const errors = [];
  expect(await read(bytes, { onError: (error) => errors.push(error) })).toHaveLength(2);
  expect(errors).toEqual([expect.any(MarcError)]);
  await expect(read('Dear librarian,')).rejects.toThrow(MarcError);
});

it('refuses to write what a format cannot hold', () => {
  const long = record(`500    $a ${'x'.repeat(10_000)}`);
  expect(() => writeMarc(long)).toThrow(MarcError);
  expect(writeMarc(long, 'marcxml').length).toBeGreaterThan(10_000);
  expect(() => writeMarc(long, 'pdf')).toThrow('"pdf" is not one of marc');
});

it('names every object identifier both ways', () => {
  for (const [oidClass, names] of Object.entries(oids)) {
    for (const [name, oid] of Object.entries(names))
      expect([oidOf(oidClass, name), oidName(oid)]).toEqual([oid, name]);
  }
  expect([oidOf('syntax', 'USmarc'), oidOf('syntax', 'bib1'), oidName('1.2.3')]).toEqual([
    oids.syntax.marc21,
    undefined,
    '1.2.3',
  ]);
});

it("reads CQL and CCL with a configuration's own index", () => {
  const config = { indexes: { price: { use: 9001, cql: 'price', ccl: 'pr', from: '020 $c' } } };
  expect(toPqf(parseCql('price=5', config).query)).toContain('@attr 1=9001');
  expect(toPqf(parseCcl('pr=5', config))).toContain('@attr 1=9001');
  expect(() => parseCql('price=5')).toThrow('Unsupported index: price');
});
