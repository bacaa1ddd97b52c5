import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parseIso2709 } from '../../core/marc/iso2709.js';
import { embedded, idOf } from '../support/catalog.js';
import { generatedQueries } from '../support/generated-queries.js';
import { naiveMatcher } from '../support/naive-matcher.js';
import { gpoBytes, sampleRecords, splitRecords } from '../support/records.js';
import { describeWith, testData } from '../support/tools.js';

function compareWithNaive(readRecords, queries) {
  let records: ReturnType<typeof sampleRecords>;
  let served: Awaited<ReturnType<typeof embedded>>;
  beforeAll(async () => {
    records = readRecords();
    served = await embedded({ Default: records });
  });
  afterAll(() => served.catalog.close());

  test(`${queries} generated queries get the naive matcher's hits`, async () => {
    const caller = { association: 'a', protocol: 'z3950' };
    let withHits = 0;
    for (const query of generatedQueries(records, queries)) {
      const expected = records.filter(naiveMatcher(query)).map(idOf);
      const retrieve = [{ start: 1, count: 30 }];
      const { count, retrieved } = await served.backend.search({
        caller,
        databases: ['Default'],
        query,
        retrieve,
      });
      const ids = retrieved?.records.map(({ content }) => idOf(parseIso2709(content.stored))) ?? [];
      expect({ count, ids }, JSON.stringify(query)).toEqual({
        count: expected.length,
        ids: expected.slice(0, 30),
      });
      if (count > 0) withHits++;
    }
    expect(withHits).toBeGreaterThan(queries / 2);
  });
}

describe('the sample catalog', () => compareWithNaive(sampleRecords, 500));

describeWith([testData], 'real records', () =>
  compareWithNaive(
    () =>
      splitRecords(gpoBytes(1))
        .filter((_, at) => at % 8 === 0)
        .map(parseIso2709),
    1000,
  ),
);
