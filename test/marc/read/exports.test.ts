import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { exportFile, linesOf, readAll } from '../../support/reading.js';
import { describeWith, testData, testDataPath } from '../../support/tools.js';

/** Each file's count, and text that only a right reading has. */
const expected = {
  '1474920681_KOHA_LFL_6_with_comment.xml': [1, '$c $62.17'],
  'OCLC_814388508.xml': [1, 'Η αγορά στη Μεσόγειο'],
  'bad_leaders_10_11.mrc': [1, 'Düsseldorf'],
  'bad_too_long_plus_2.mrc': [3, 'no. 3632 c. 1', 'la frégate du Roi'],
  'basic_coll_el_XML.xml': [23, '001 000633200'],
  'basic_coll_el_marc8.mrc': [23, '001 000633200'],
  'basic_coll_el_utf8.mrc': [23, '001 000633200'],
  'brkrtest.mrc': [8, 'Łódź'],
  'brkrtest.mrk': [8, 'Łódź', 'Löwenbräu', '$d \\pub\\marc'],
  'brkrtest.mrk8': [8, 'Łódź'],
  'brkrtest_UTF8.mrc': [8, 'Łódź'],
  'cruel-cruel-indicatorless-summerland.xml': [1, '911    $a HAZMARC'],
  'cyrillic_capital_e.mrc': [2, 'Буйда'],
  'greekmissingcharsetchange.mrc': [3, 'Κως, 14-17 Απριλίου 2011 = The agora'],
  'marc-in-json.json': [1, '001 5674874'],
  'nbs_monograph_marc8.mrc': [183, 'SiO₂'],
  'nbs_monograph_utf8.mrc': [183, 'SiO₂'],
  'not_unimarc_errors_3.mrc': [3, 'Khādim, Saʻd', '鲁迅研究', 'Lü Hongguang'],
  'oclc_63111280_export_as_UTF8_from_connexion.mrc': [1, '63111280'],
  'pride-and-prejudice-with-many-errors.mrc': [
    383,
    '£0.75',
    'Östersund',
    'Hélène Seyrès',
    'FÖRNUFT',
    'España',
    'Książki',
  ],
  'unordered-directory-entries.mrc': [1, '245 '],
};

const textOf = async (name) => (await readAll(exportFile(name))).records.map(linesOf);

describeWith([testData], 'real exports', () => {
  test.each(Object.entries(expected))('%s has the right count and text', async (name, [count, ...texts]) => {
    const { records, rejects, error } = await readAll(exportFile(name));
    expect([records.length, rejects, error]).toEqual([count, [], undefined]);
    const all = records.flatMap(linesOf).join('\n');
    for (const text of texts) expect(all).toContain(text);
  });

  test.each([
    ['basic_coll_el_utf8.mrc', 'basic_coll_el_marc8.mrc'],
    ['nbs_monograph_utf8.mrc', 'nbs_monograph_marc8.mrc'],
    ['brkrtest_UTF8.mrc', 'brkrtest.mrc'],
    ['brkrtest.mrk8', 'brkrtest.mrk'],
  ])('%s and %s have the same text', async (one, other) => {
    expect(await textOf(other)).toEqual(await textOf(one));
  });

  test('the Greek record reads the same with its escapes missing, as references and as UTF-8', async () => {
    const [first, ...others] = await textOf('greekmissingcharsetchange.mrc');
    expect(others).toEqual([first, first]);
  });

  test('all 100,000 records of the corpus are kept byte for byte', async () => {
    let count = 0;
    for (const name of readdirSync(join(testDataPath, 'gpo'))) {
      const file = readFileSync(join(testDataPath, 'gpo', name));
      const { stored, repairs } = await readAll(file);
      expect([Buffer.from(stored.join('')).equals(gunzipSync(file)), repairs]).toEqual([true, []]);
      count += stored.length;
    }
    expect(count).toBe(100_000);
  });
});
