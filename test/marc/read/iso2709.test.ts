import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { writeIso2709 } from '../../../core/marc/iso2709.js';
import { binary, linesOf, readAll } from '../../support/reading.js';
import { record } from '../../support/records.js';

/** A record from its fields' bytes, with numbers as wide as they come. */
function raw(fields: string[], leaderCode = 'a') {
  let [directory, data] = ['', ''];
  const padded = (number, width) => String(number).padStart(width, '0');
  for (const field of fields) {
    directory += field.slice(0, 3) + padded(field.length - 2, 4) + padded(data.length, 5);
    data += `${field.slice(3).replaceAll('|', '\x1f')}\x1e`;
  }
  const base = 25 + directory.length;
  return `${padded(base + data.length + 1, 5)}nam ${leaderCode}22${padded(base, 5)} i 4500${directory}\x1e${data}\x1d`;
}

const book = (id) => raw([`001${id}`, '1001 |aAusten, Jane', '24510|aEmma|ba novel']);
const [first, second, third] = ['a', 'b', 'c'].map(book);
const bookLines = ['001 b', '100 1  $a Austen, Jane', '245 10 $a Emma $b a novel'];
const between = (middle) => readAll(binary(first + middle + third), { chunkSize: 7 });
const put = (text, at, replacement) => text.slice(0, at) + replacement + text.slice(at + replacement.length);

describe('a clean record', () => {
  test.each([
    ['an odd end of leader', put(second, 20, '45e0')],
    ['blank counts in its leader', put(second, 10, '  ')],
    ['an escape left in it', raw(['001b', '24510|aSiO\x1bb2\x1bs'])],
    ['a control byte and a short 008', raw(['001b', '008260101', '24510|a1990\x1391'])],
    ['local tags', raw(['001b', 'FMTBK', 'CAT  |aX'])],
    ['its directory out of order', second.replace(/(100\d{9})(245\d{9})/, '$2$1')],
  ])('stays byte for byte with %s', async (_, clean) => {
    const { stored, repairs } = await between(clean);
    expect([stored, repairs]).toEqual([[first, clean, third], []]);
  });

  test.each(['\n', '\r\n', '\0\0\0\0', '   ', '\x1a', '\x1d', '\xef\xbb\xbf'])(
    'is found amid %j',
    async (padding) => {
      const { items, stored } = await readAll(binary(['', first, second, ''].join(padding)), {
        chunkSize: 1,
      });
      expect([items.length, stored]).toEqual([2, [first, second]]);
    },
  );
});

describe('damage', () => {
  test.each([
    ['too small a length', put(second, 0, '00050')],
    ['too large a length', put(second, 0, '00150')],
    ['a length that takes in the next record', put(second, 0, String(second.length * 2).padStart(5, '0'))],
    ['no length', put(second, 0, '     ')],
    ['a wrong base address', put(second, 12, '00000')],
    ['a wrong field length', put(second, 39, '0003')],
    ['a wrong offset', put(second, 43, '00900')],
    ['a length that takes in the next field', put(second, 27, '0019')],
    ['letters in the directory', put(second, 39, 'xxxxxxxxx')],
    [
      'a wrong length and a directory out of order',
      second.replace(/(100\d{9})245\d{4}(\d{5})/, '2450017$2$1'),
    ],
    ['a short leader', second.replace('4500', '450')],
    ['NULs in its leader', put(second, 20, '\0\0\0\0')],
    ['no record terminator', second.slice(0, -1)],
    ['no last field terminator', second.replace('\x1e\x1d', '\x1d')],
    ['a field terminator overwritten', second.replace('Jane\x1e', 'Jane ')],
    ['wrapped lines', second.replace(/.{30}/gs, '$&\r\n')],
    ['a NUL', second.replace('a novel', 'a\0novel')],
    ['a field terminator in a field', second.replace('a novel', 'a\x1enovel')],
    ['a record terminator in a field', second.replace('a novel', 'a\x1dnovel')],
  ])('is repaired in a record with %s', async (_, damaged) => {
    const { ids, records, repairs, rejects } = await between(damaged);
    expect([ids, rejects]).toEqual([['a', 'b', 'c'], []]);
    expect(
      linesOf(records[1])
        .map((line) => line.trimEnd())
        .sort(),
    ).toEqual(bookLines);
    expect(repairs).not.toEqual([]);
  });

  test('to indicators, codes and the 008 is repaired', async () => {
    const { records } = await between(
      raw(['001b', '008260101', '1001|aOne', '245|aNone', '500  Bare text', '650 0|aX||']),
    );
    expect(linesOf(records[1]).slice(1)).toEqual([
      `008 ${'260101'.padEnd(40)}`,
      '100 1  $a One',
      '245    $a None',
      '500    $a Bare text',
      '650  0 $a X',
    ]);
  });

  test.each([
    ['many fields', Array(3000).fill(`952  |p${'1'.repeat(40)}`)],
    ['one long field', [`505  |a${'x'.repeat(12_000)}`, '999  |cend']],
  ])('from the size of a record with %s is repaired', async (_, fields) => {
    const { ids, records } = await readAll(binary(first + raw(['001b', ...fields]) + third));
    expect(ids).toEqual(['a', 'b', 'c']);
    expect(linesOf(records[1]).slice(1)).toEqual(
      fields.map((text) => text.replace(/ {2}\|(.)/, '    $$$1 ')),
    );
  });

  test.each([
    ['cut in its data', second.slice(0, -12), /cut short/],
    ['cut in its directory', second.slice(0, 41), /cut short/],
    ['short of a field', second.replace('1 \x1faAusten, Jane\x1e', ''), /lists 3 fields, but there are 2/],
    ['no record at all', 'Export finished.', /no leader/],
  ])('costs only the record that is %s', async (_, damaged, reason) => {
    const { ids, rejects } = await between(damaged);
    expect(ids).toEqual(['a', 'c']);
    expect(rejects).toEqual([
      { position: 2, offset: first.length, bytes: binary(damaged), reason: expect.stringMatching(reason) },
    ]);
  });

  test('without end is rejected in pieces of bounded size', async () => {
    const { ids, rejects } = await readAll(binary(`${first}${'x'.repeat(20e6)}${third}`));
    expect(ids).toEqual(['a', 'c']);
    expect(rejects.map(({ bytes }) => bytes.length <= 17e6)).toEqual([true, true]);
  });
});

describe('the encoding', () => {
  const cases = [
    ['MARC-8', 'M\xe8uller et Andr\xe2e', 'Müller et André'],
    ['MARC-8', 'El ni\xe4no', 'El niño'],
    ['MARC-8', 'Dvo\xe9r\xe2ak', 'Dvořák'],
    ['MARC-8', '\xc31999, 45\xc0', '©1999, 45°'],
    ['MARC-8 in seven bits', '\x1b(NbUJDA\x1b(B', 'Буйда'],
    ['UTF-8', Buffer.from('Müller 红楼').toString('latin1'), 'Müller 红楼'],
    ['Windows-1252', 'M\xfcller', 'Müller'],
    ['Windows-1252', 'Caf\xe9 society', 'Café society'],
    ['Windows-1252', 'Les mis\xe9rables \xe0 Qu\xe9bec', 'Les misérables à Québec'],
    ['Windows-1252', 'Garc\xeda M\xe1rquez', 'García Márquez'],
    ['Windows-1252', '\x93Quoted\x94 \x96 it\x92s', '“Quoted” – it’s'],
    ['ISO 5426', 'Orgueil et pr\xc2ejug\xc2es', 'Orgueil et préjugés'],
  ];
  test.each(cases)('is found to be %s in %j, whatever the leader says', async (_, bytes, text) => {
    const { records } = await readAll(
      binary(['a', ' '].map((code) => raw([`24510|a${bytes}`], code)).join('')),
    );
    expect(records.map((one) => [one.leader[9], ...linesOf(one)])).toEqual(
      Array(2).fill(['a', `245 10 $a ${text}`]),
    );
  });

  test('may differ between the fields of a record', async () => {
    const { records } = await readAll(binary(raw(['1001 |aM\xe8uller', '952  |aK\xc3\xb6ln'], ' ')));
    expect(linesOf(records[0])).toEqual(['100 1  $a Müller', '952    $a Köln']);
  });

  test('stays UTF-8 where a character was cut in half', async () => {
    const cut = Buffer.from('Война и мир').toString('latin1').slice(0, -1);
    expect(linesOf((await readAll(binary(raw([`24510|a${cut}`])))).records[0])).toEqual([
      '245 10 $a Война и ми\ufffd',
    ]);
  });

  test.each(['windows-1251', 'koi8-r', 'shift_jis'])('can be given as %s', async (encoding) => {
    const bytes = writeIso2709(record('245 10 $a Война'), {
      leaderCode: 'a',
      encode: (text) => iconv.encode(text, encoding),
    });
    expect(linesOf((await readAll(bytes, { encoding })).records[0])).toEqual(['245 10 $a Война']);
  });

  test('that is given overrules valid UTF-8', async () => {
    const { records } = await readAll(binary(raw(['24510|a\xc3\xa1'])), { encoding: 'MARC-8' });
    expect(linesOf(records[0])).toEqual(['245 10 $a ©Ł']);
  });

  test('of UNIMARC is converted and marked in 100, and its UTF-8 is left alone', async () => {
    const unimarc = (sets, title) =>
      put(raw(['001u', `100  |a20260101d1999    m  y0frey${sets}    ba`, `2001 |a${title}`], ' '), 23, ' ');
    const inUtf8 = unimarc('50  ', 'Pre\xcc\x81juge\xcc\x81s');
    const { items } = await readAll(binary(unimarc('0103', 'Pr\xc2ejug\xc2es') + inUtf8));
    expect(items.map((item) => [item.isUnimarc, item.stored])).toEqual(
      Array(2).fill([true, binary(inUtf8).toString()]),
    );
  });
});
