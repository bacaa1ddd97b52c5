import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { workplace } from '../support/commands.js';
import { bin, run } from '../support/processes.js';
import { books, fileOf } from '../support/reading.js';
import { iso2709, record } from '../support/records.js';
import { describeWith, program } from '../support/tools.js';

const marc = iso2709(books(3));

test('files, folders and standard input load by content, and the summary adds up', async () => {
  const { command, heldIds } = workplace({
    'first.xml': marc,
    'more/2/x.dat': gzipSync(fileOf('json', [record('001 j', '245 10 $a Old')])),
    'more/10.txt': fileOf(
      'mrk',
      ['j', 'none'].map((id) => record('LDR 00000dam a2200000 i 4500', `001 ${id}`)),
    ),
    'more/README': 'Our catalog',
    'more/.DS_Store': '\0',
  });
  const input = fileOf('marcxml', [record('001 b1', '008 26')]);
  expect(await command('load first.xml more -', { input })).toMatchObject({
    status: 0,
    stderr: 'more/README: not MARC; it looks like plain text\n',
    stdout: [
      'Default: 7 read, 4 added, 1 replaced, 2 deleted, 0 rejected',
      '1 of the deletions named a record that the database did not have.',
      '2 records repeated an id within this load; the last with each id counts: j, b1',
      '1 record needed repair:',
      '  1 with a short 008 (first: record 1 of standard input)\n',
    ].join('\n'),
  });
  expect(await heldIds()).toEqual(['b1', 'b2', 'b3']);
});

test('a rejected record is saved with its position and reason, and the rest load', async () => {
  const bad = marc.subarray(0, 90);
  const { cwd, command } = workplace({ 'in.mrc': Buffer.concat([marc, bad, iso2709([record('001 z')])]) });
  const { status, stdout, stderr } = await command('load in.mrc');
  expect([status, stdout]).toEqual([2, 'Default: 5 read, 4 added, 0 replaced, 0 deleted, 1 rejected\n']);
  expect(stderr).toContain(`in.mrc: record 4, at byte ${marc.length}, is rejected: the record is cut short`);
  const folder = join(cwd, 'zedgate-data/rejects');
  const [records, table] = readdirSync(folder).sort();
  expect(stderr).toContain(table);
  expect(readFileSync(join(folder, records))).toEqual(bad);
  expect(readFileSync(join(folder, table), 'utf8')).toContain(
    `in.mrc\t4\t${marc.length}\t90\tthe record is cut short`,
  );
});

test.each([
  ['load gone.mrc', 'gone.mrc: no such file or directory'],
  ['load page.mrc', 'page.mrc: not MARC; it looks like an HTML page'],
  ['load page.mrc --replace', 'page.mrc: not MARC; it looks like an HTML page'],
  ['load good.mrc --encoding klingon', '"klingon" is not a known encoding'],
  ['load good.mrc --db a/b', 'a database name is'],
])('%s gets one line and makes no database', async (line, message) => {
  const { command } = workplace({ 'page.mrc': '<html></html>', 'good.mrc': marc });
  const { status, stdout, stderr } = await command(line);
  expect([status, stdout, stderr.split('\n')]).toEqual([1, '', [expect.stringContaining(message), '']]);
  expect((await command('export')).stderr).toBe(
    'zedgate: there is no database Default; the catalog has none\n',
  );
});

test('a file that fails does not hold back the others', async () => {
  const { command } = workplace({ 'page.mrc': '<html></html>', 'good.mrc': marc });
  expect(await command('load page.mrc good.mrc')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('3 added'),
  });
});

test('UNIMARC is named, with the way to index it', async () => {
  const { command } = workplace({
    u: iso2709([record('001 u', '200 1  $a Candide')]),
    'c.yaml': 'preset: unimarc',
  });
  expect((await command('load u')).stdout).toMatch(/UNIMARC: 1 record.*preset: unimarc/);
  expect((await command('load u --db Other -c c.yaml')).stdout).toMatch(/UNIMARC: 1 record\.\n$/);
});

describeWith(
  [
    {
      ...program('script', 'apt-get install bsdutils'),
      ...(process.platform === 'linux' ? {} : { present: false }),
    },
  ],
  'on a terminal',
  () => {
    test('there is a progress bar, and then the summary', async () => {
      const { cwd } = workplace({ 'in.mrc': marc });
      const { stdout } = await run(
        'script',
        ['-qec', `"${process.execPath}" "${bin}" load in.mrc`, '/dev/null'],
        { cwd },
      );
      expect(stdout).toMatch(/Loading Default [░█]+ \d+%.*Default: 3 read/s);
    });
  },
);
