import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { connect } from '../../core/client/connect.js';
import { parsePqf } from '../../core/query/pqf.js';
import { idOf } from '../support/catalog.js';
import { all, ids } from '../support/client.js';
import { indexZebra, startZebra, startZtest } from '../support/peers.js';
import { samplePath, scratchDirectory } from '../support/processes.js';
import { record, sampleRecords } from '../support/records.js';
import { describeWith, program, yaz } from '../support/tools.js';
import { yazClient } from '../support/yaz.js';

const sruForms = ['get', 'post', 'soap'].flatMap((sruMethod) =>
  ['1.1', '1.2', '2.0'].map((sruVersion) => ({ sruMethod, sruVersion })),
);

describeWith([program('yaz-ztest', 'apt-get install yaz')], 'yaz-ztest', () => {
  const directory = scratchDirectory();
  const socket = `unix:${join(directory, 'z')}`;
  let server: Awaited<ReturnType<typeof startZtest>>;
  const open = (scheme = '', options = {}, database = 'Default') =>
    connect(`${scheme}127.0.0.1:${server.port}/${database}`, options);
  const first = async (options) => (await all(await (await open()).search('1', options)))[0];
  beforeAll(async () => {
    server = await startZtest(directory, [socket]);
  });
  afterAll(() => server?.stop());

  test('gives the bytes that it gives yaz-client, over TCP and a Unix socket', async () => {
    const { records } = await yazClient(`127.0.0.1:${server.port}`, ['find 20', 'show 1+20']);
    for (const connection of [await open(), await connect(`${socket}:Default`)]) {
      const ours = await all(await connection.search('20', { batchSize: 7 }));
      expect(Buffer.concat(ours.map(({ bytes }) => bytes))).toEqual(records);
      expect(ours[19]).toMatchObject({ position: 20, database: 'Default', syntax: 'marc21' });
      await connection.close();
      await expect(connection.search('1')).rejects.toMatchObject({ code: 'connection' });
    }
  });

  test('gives each syntax', async () => {
    const [marc, xml, opac, sutrs] = await Promise.all(
      ['usmarc', 'xml', 'opac', 'sutrs'].map((syntax) => first({ syntax })),
    );
    expect(marc.text()).toContain('245 10 $a How to program a computer');
    expect(xml.marc().fields).toEqual(marc.marc().fields);
    expect(opac.marc()).toEqual(marc.marc());
    expect(opac.holdings()).toMatchObject([
      { copyNumber: 'Copy 1', circulationData: [{ availableNow: true, itemId: '1226176' }] },
    ]);
    expect(sutrs.text()).toBe('This is dummy SUTRS record number 1\n');
    expect(() => sutrs.marc()).toThrow('not MARC');
  });

  test('takes every kind of query, with calls that overlap', async () => {
    const connection = await open('', { charset: 'utf-8', user: 'ann', password: 'x' });
    const queries = ['3', parsePqf('@attr 1=4 5'), { cql: 'dc.title = x' }, { ccl: 'ti=x' }];
    const sets = await Promise.all(queries.map((query) => connection.search(query)));
    expect(sets.slice(0, 2)).toMatchObject([
      { name: '1', count: 3 },
      { name: '2', count: 5 },
    ]);
    expect(readFileSync(join(directory, 'ztest.log'), 'utf8')).toMatch(
      /Auth idPass ann.*CQL dc.title = x.*CCL ti=x/s,
    );
  });

  test('scans, deletes, updates and refuses', async () => {
    const connection = await open();
    expect(await connection.scan('apple', { count: 2 })).toEqual([
      { term: 'apple', count: 3 },
      { term: 'banana', count: 5 },
    ]);
    await (await connection.search('1')).delete();
    expect(await connection.update('insert', '<a/>', { id: '1' })).toBe('done');
    await expect((await open('', {}, 'nonesuch')).search('1')).rejects.toMatchObject({
      set: 'Bib-1',
      number: 109,
      detail: 'nonesuch',
    });
  });

  test.each(sruForms)('speaks SRU $sruVersion by $sruMethod', async (options) => {
    const connection = await open('http://', options);
    const results = await connection.search({ cql: '5' }, { batchSize: 2 });
    expect(ids(await all(results))).toEqual(ids(await all(await (await open()).search('5'))));
    expect(await connection.scan({ cql: 'apple' }, { count: 1 })).toEqual([{ term: 'apple', count: 3 }]);
    await connection.close();
  });
});

describeWith([program('zebrasrv', 'apt-get install idzebra-2.0'), yaz], 'Zebra', () => {
  let server: Awaited<ReturnType<typeof startZebra>>;
  const open = (scheme = '') => connect(`${scheme}127.0.0.1:${server.port}/Default`);
  const everything = '@attr 1=_ALLRECORDS @attr 2=103 ""';
  beforeAll(async () => {
    const directory = scratchDirectory();
    indexZebra(directory, [samplePath]);
    server = await startZebra(directory);
  });
  afterAll(() => server?.stop());

  test('gives every record when few fit in a message', async () => {
    const connection = await connect(`127.0.0.1:${server.port}`, { messageBytes: 2048 });
    const records = await all(await connection.search(everything));
    expect(records.map((one) => one.marc().fields)).toEqual(sampleRecords().map(({ fields }) => fields));
  });

  test('gives GRS-1', async () => {
    const [one] = await all(
      (await (await open()).search(everything, { syntax: 'grs-1' })).records({ count: 1 }),
    );
    expect(JSON.stringify(one.grs1())).toContain(`{"type":"string","value":"${idOf(sampleRecords()[0])}"}`);
    expect(one.text()).toContain('(3,controlfield)');
  });

  describe.each(['tcp:', 'http://'])('over %s', (scheme) => {
    test('finds what yaz-client finds', async () => {
      const queries = [
        '@attr 1=4 the',
        '@not @attr 1=4 the @attr 1=4 of',
        '@attr 1=1003 @attr 5=1 a',
        '@attr 1=4 @attr 4=1 "pride and"',
      ];
      const { hits } = await yazClient(
        `127.0.0.1:${server.port}`,
        queries.map((query) => `find ${query}`),
      );
      const connection = await open(scheme);
      expect(await Promise.all(queries.map(async (query) => (await connection.search(query)).count))).toEqual(
        hits,
      );
      expect(hits).not.toContain(0);
    });

    test('scans around a term', async () => {
      const terms = await (await open(scheme)).scan('@attr 1=4 pride', { count: 3, position: 2 });
      expect(terms).toHaveLength(3);
      expect(terms[1]).toMatchObject({ term: 'pride', count: 1 });
    });

    test('sorts', async () => {
      const results = await (await open(scheme)).search('@attr 1=4 the');
      const years = async (set) =>
        (await all(set)).map((one) =>
          one
            .marc()
            .fields.find(({ tag }) => tag === '008')
            .value.slice(7, 11),
        );
      const unsorted = await years(results);
      expect(
        await years(
          await results.sort([{ by: scheme === 'tcp:' ? 31 : 'Date-of-publication', descending: true }]),
        ),
      ).toEqual(unsorted.toSorted().reverse());
      expect(await years(results)).toEqual(unsorted);
    });

    test('refuses with its diagnostic', async () => {
      const expected = scheme === 'tcp:' ? { set: 'Bib-1', number: 114 } : { set: 'SRU', number: 16 };
      await expect((await open(scheme)).search('@attr 1=1018 x')).rejects.toMatchObject({
        ...expected,
        bib1: 114,
      });
    });
  });

  test('knows our SRU update for one, though it has no handler for it', async () => {
    const refused = (await open('http://')).update('insert', '<a/>');
    await expect(refused).rejects.toMatchObject({
      set: 'info:srw/diagnostic/12',
      detail: 'No Update backend handler',
    });
  });

  test('takes an update', async () => {
    const connection = await open();
    const count = async () => (await connection.search('@attr 1=4 zyzzyva')).count;
    const added = record('001 new', '245 00 $a Zyzzyva');
    expect([await connection.update('insert', added, { id: 'new' }), await count()]).toEqual(['done', 1]);
    await expect(connection.update('insert', added, { id: 'new' })).rejects.toMatchObject({ number: 224 });
    expect([await connection.update('delete', added, { id: 'new' }), await count()]).toEqual(['done', 0]);
  });
});
