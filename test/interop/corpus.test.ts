import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parseIso2709 } from '../../core/marc/iso2709.js';
import { toPqf } from '../../core/query/pqf.js';
import { runMeasured } from '../bench/processes.js';
import { generatedQueries } from '../support/generated-queries.js';
import { naiveMatcher } from '../support/naive-matcher.js';
import { samplePath, scratchDirectory, serve, zedgate } from '../support/processes.js';
import { gpoBytes, splitRecords } from '../support/records.js';
import { describeWith, testData, yaz } from '../support/tools.js';
import { yazClient, zoomsh } from '../support/yaz.js';

const digestOf = (records: string[]) =>
  records.reduce((hash, text) => hash.update(text), createHash('sha256')).digest('hex');

describeWith([yaz, testData], 'the whole corpus', () => {
  const data = scratchDirectory();
  let records: string[];
  let load: Awaited<ReturnType<typeof runMeasured>>;
  let server: Awaited<ReturnType<typeof serve>>;
  let zurl: string;

  beforeAll(async () => {
    const bytes = gpoBytes();
    records = splitRecords(bytes);
    writeFileSync(join(data, 'gpo.mrc'), bytes);
    // The server is running before there is anything to serve.
    server = await serve(['--data', data]);
    zurl = `127.0.0.1:${server.port}/Default`;
    load = await runMeasured(['load', join(data, 'gpo.mrc'), '--data', data]);
  });
  afterAll(() => server?.stop());

  test('loads in under 512 MB', () => {
    expect(load.output).toMatch(`${records.length} added`);
    expect(load.peakBytes).toBeLessThan(512e6);
  });

  test('comes back through yaz-client byte for byte', { timeout: 600_000 }, async () => {
    const shows = Array.from(
      { length: Math.ceil(records.length / 1000) },
      (_, page) => `show ${page * 1000 + 1}+1000`,
    );
    const session = await yazClient(zurl, ['find @attr 2=103 ""', ...shows], { quiet: true });
    expect(digestOf(splitRecords(session.records))).toBe(digestOf(records));
  });

  test("gives yaz-client and zoomsh the naive matcher's counts", { timeout: 600_000 }, async () => {
    const some = records.filter((_, at) => at % 500 === 0).map(parseIso2709);
    // Few indexes, since the naive matcher analyses every record for each that is used.
    const isOnTitle = (query) =>
      query.left ? isOnTitle(query.left) && isOnTitle(query.right) : query.attributes[0].value === 4;
    const queries = generatedQueries(some, 400, 2).filter(isOnTitle).slice(0, 25);
    const matchers = queries.map(naiveMatcher);
    const expected = queries.map(() => 0);
    for (const text of records) {
      const parsed = parseIso2709(text);
      for (const [at, matches] of matchers.entries()) if (matches(parsed)) expected[at]++;
    }
    const texts = queries.map((query) => toPqf(query));
    expect(
      (
        await yazClient(
          zurl,
          texts.map((text) => `find ${text}`),
        )
      ).hits,
    ).toEqual(expected);
    const output = await zoomsh([`connect ${zurl}`, ...texts.map((text) => `search ${text}`)]);
    expect([...output.matchAll(/: (\d+) hits/g)].map(([, hits]) => Number(hits))).toEqual(expected);
  });

  test('takes more records while it is served', async () => {
    await zedgate(['load', samplePath, '--data', data]);
    expect((await yazClient(zurl, ['find @attr 1=4 atemschaukel'])).hits).toEqual([1]);
  });
});
