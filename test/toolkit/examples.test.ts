import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { root, run, scratchDirectory, zedgate } from '../support/processes.js';
import { describeWith, yaz } from '../support/tools.js';
import { yazClient } from '../support/yaz.js';
import { elements, serveScript, sruDiagnostics } from './support.js';

const lineServer = join(root, 'examples/line-server/server.js');
const sqlCatalog = join(root, 'examples/sql-catalog/server.js');

it('the line server answers the search in its first lines, and SRU', async () => {
  const { zurl, sru, output } = await serveScript(lineServer);
  expect((await zedgate(['search', zurl('planets'), 'rings', '--syntax', 'sutrs'])).stdout).toContain(
    'Saturn has the brightest rings.',
  );
  expect(elements(await sru({ query: 'sea not black' }, { database: 'rivers' }), 'text')).toEqual([
    'The Nile flows into the Mediterranean Sea.',
  ]);
  expect(sruDiagnostics(await sru({ query: 'a' }, { database: 'moons' }))).toEqual([235]);
  expect(output()).toContain('/planets');
});

it('the SQL catalog searches, sorts and scans over SRU', async () => {
  const { sru } = await serveScript(sqlCatalog);
  const found = await sru({
    query: 'dc.creator=austen and dc.date>1813 sortby dc.title/sort.descending',
    recordSchema: 'dc',
  });
  expect(elements(found, 'title')).toEqual(['Persuasion', 'Emma']);
  const scanned = await sru({ scanClause: 'dc.creator=b', responsePosition: 2, maximumTerms: 2 });
  expect(elements(scanned, 'value')).toEqual(['Austen, Jane', 'Brontë, Emily']);
  expect(elements(await sru({ query: `"x') OR 1=1 --"` }), 'numberOfRecords')).toEqual(['0']);
});

it("a user's server takes the flags of zedgate serve, and stops on a signal", async () => {
  const folder = scratchDirectory();
  writeFileSync(join(folder, 'config.yaml'), 'aliases: { all: { databases: [planets, rivers] } }');
  const server = await serveScript(lineServer, [
    '-w',
    folder,
    '-c',
    'config.yaml',
    '-l',
    'log',
    '-a',
    'pdus',
    '-T',
  ]);
  const { stdout } = await zedgate(['search', server.zurl('all'), 'red', '--syntax', 'sutrs']);
  expect(stdout).toMatch(/Mars[\s\S]*Red River/);
  expect(await server.stop('SIGINT')).toBe(0);
  expect(server.output()).toContain('-T has no effect');
  expect(readFileSync(join(folder, 'pdus'), 'utf8')).toContain('searchRequest');
  expect(readFileSync(join(folder, 'log'), 'utf8')).toContain('stopped');

  const refused = await run(process.execPath, [lineServer, '-c', join(folder, 'absent.yaml')]);
  expect(refused).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^server\.js: .*absent\.yaml.*\n$/),
  });
});

describeWith([yaz], 'the examples, to yaz-client', () => {
  it('the line server has a database for each file, and no other', async () => {
    const { zurl } = await serveScript(lineServer);
    const { hits, diagnostics, output } = await yazClient(zurl('planets'), [
      'base Planets rivers',
      'find red',
      'format sutrs',
      'show 1+2',
      'base moons',
      'find red',
      'base ../texts/planets',
      'find red',
    ]);
    expect([hits[0], diagnostics]).toEqual([2, [235, 235]]);
    expect(output).toMatch(/\[planets\].*\nMars is the red planet[\s\S]*\[rivers\].*\nThe Red River/);
  });

  it('the SQL catalog gives MARC, sorts, scans and refines a set', async () => {
    const { zurl } = await serveScript(sqlCatalog);
    const { hits, diagnostics, output } = await yazClient(zurl(), [
      'find @attr 1=1003 austen',
      'sort 1=4 <',
      'show 1+3',
      'find @and @set 1 @attr 1=31 @attr 2=1 1815',
      'scan @attr 1=1003 d',
      'find @attr 1=7 123',
    ]);
    expect([hits.slice(0, 2), diagnostics]).toEqual([[3, 1], [114]]);
    expect(output.match(/(?<=^245 10 \$a ).*/gm)).toEqual(['Emma', 'Persuasion', 'Pride and prejudice']);
    expect(output).toContain('* Darwin, Charles (1)\n  Dickens, Charles (1)');
  });
});
