import { gzipSync } from 'node:zlib';
import { Zip, ZipDeflate, ZipPassThrough, zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { binary, books, fileOf, readAll } from '../../support/reading.js';
import { iso2709, record } from '../../support/records.js';

const marc = fileOf('marc', books(3));
const ids = ['b1', 'b2', 'b3'];

/** As streaming writers make it: sizes come after the data. */
function streamedZip(files, Member, options?) {
  const chunks: Uint8Array[] = [];
  const zip = new Zip((_, chunk) => chunks.push(chunk));
  for (const [name, content] of Object.entries(files)) {
    const member = new Member(name, options);
    zip.add(member);
    member.push(content, true);
  }
  zip.end();
  return Buffer.concat(chunks);
}

const usual = {
  'export/': binary(''),
  'export/README.txt': binary('Our catalog'),
  'export/a.mrc': marc,
  '__MACOSX/export/._a.mrc': binary('\0\x05\x16\x07'),
  'export/.DS_Store': binary('\0\0\0\x01Bud1'),
  'export/b.xml.gz': gzipSync(fileOf('marcxml', books(3))),
  'export/c.zip': zipSync({ 'c.mrk': fileOf('mrk', books(3)) }),
};

test.each([
  ['deflated', zipSync(usual)],
  ['stored', zipSync(usual, { level: 0 })],
  ['streamed', streamedZip(usual, ZipDeflate)],
  ['streamed and stored', streamedZip(usual, ZipPassThrough)],
  ['inside gzip', gzipSync(zipSync(usual))],
])('a zip archive, %s, gives the records of all its members', async (_, zip) => {
  for (const chunkSize of [1, 100, 65_536]) {
    expect(await readAll(zip, { chunkSize })).toMatchObject({
      ids: [...ids, ...ids, ...ids],
      rejects: [],
      remarks: ['input:export/README.txt: not MARC; it looks like plain text'],
      error: undefined,
    });
  }
});

test("a member may hold zip's own signatures", async () => {
  const tricky = iso2709([record('001 t', '500    $a PK\x07\x08 PK\x03\x04 and PK\x01\x02 too')]);
  for (const zip of [
    streamedZip({ t: tricky }, ZipDeflate, { level: 0 }),
    streamedZip({ t: tricky }, ZipPassThrough),
  ]) {
    expect(await readAll(zip)).toMatchObject({ stored: [tricky.toString()], error: undefined });
  }
});

test('gzip files may be joined, padded and compressed twice', async () => {
  const joined = Buffer.concat([gzipSync(marc), gzipSync(marc), Buffer.alloc(100)]);
  expect(await readAll(gzipSync(joined), { chunkSize: 3 })).toMatchObject({
    ids: [...ids, ...ids],
    error: undefined,
  });
});

test.each([
  ['gzip', gzipSync],
  ['zip', (bytes) => zipSync({ a: bytes })],
])('%s that is cut short gives its whole records and then an error', async (_, pack) => {
  const packed = pack(fileOf('marc', books(5000)));
  const { ids: read, rejects, error } = await readAll(packed.subarray(0, packed.length / 2));
  expect(read.length).toBeGreaterThan(2000);
  expect([rejects, error.message]).toEqual([[], expect.stringMatching(/^input.*cut short$/)]);
});

function altered(bytes, at, value) {
  const copy = Buffer.from(bytes);
  copy[at < 0 ? copy.length + at : at] ^= value;
  return copy;
}

test.each([
  [/checksum/, altered(gzipSync(marc), -8, 1)],
  [/checksum/, altered(zipSync({ a: marc }), 14, 1)],
  [/encrypted/, altered(zipSync({ a: marc }), 6, 1)],
  [/method 9/, altered(zipSync({ a: marc }), 8, 1)],
  [/nested/, [1, 2, 3, 4, 5].reduce((bytes) => gzipSync(bytes), marc)],
  [/no MARC file/, zipSync({ 'a.txt': binary('text') })],
  [/office document/, zipSync({ '[Content_Types].xml': binary('<Types/>') })],
])('an archive is refused with %s', async (message, bytes) => {
  expect((await readAll(bytes)).error).toMatchObject({ message: expect.stringMatching(message) });
});

test('archives can be ruled out', async () => {
  expect((await readAll(gzipSync(marc), { plainOnly: true })).error.message).toMatch(/not MARC/);
});
