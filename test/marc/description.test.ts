import { expect, test } from 'vitest';
import { parseIso2709 } from '../../core/marc/iso2709.js';
import { trimPunctuation } from '../../core/marc/prose.js';
import { writeDublinCore } from '../../core/marc/write/dublin-core.js';
import { writeMods } from '../../core/marc/write/mods.js';
import { run } from '../support/processes.js';
import { fixedField, gpoBytes, record, splitRecords } from '../support/records.js';
import { readXml, xmllint } from '../support/sru.js';
import { describeWith, testData } from '../support/tools.js';

const book = record(
  '001 b1',
  fixedField(1998),
  '010    $a   98012345 ',
  '020    $a 0306406152 (pbk.)',
  '035    $a (OCoLC)ocm01234567',
  '041 1  $a engrus',
  '082 04 $a 891.73',
  '100 1  $6 880-01 $a Tolstoy, Leo, $d 1828-1910, $e author.',
  '245 14 $6 880-02 $a The war & peace : $b a novel. $n Part 1 / $c Leo Tolstoy.',
  '250    $a 2nd ed.',
  '264  1 $a London : $b Penguin, $c [1998]',
  '264  4 $c ©1997',
  '300    $a 12 pages ; $c 20 cm',
  '490 1  $a Classics ; $v 4',
  '500    $a A note\x02.',
  '520    $a About a war.',
  '541    $a A donor who is not to be named.',
  '600 10 $a Napoleon $b I, $d 1769-1821 $v Fiction.',
  '651  7 $a Russia $y 1812. $2 fast',
  '710 2  $a Penguin Books.',
  '856 40 $u https://example.org/?a=1&b=2 $y Full text',
  '880 10 $6 245-02 $a Война и мир',
);

const linesOf = (xml) =>
  xml
    .split('\n')
    .slice(1, -2)
    .map((line) => line.trim());
const dublinCore = (one) =>
  readXml(writeDublinCore(one)).root.children.map(({ name, text }) => `${name}: ${text}`);

test('Dublin Core', () => {
  expect(dublinCore(book)).toEqual([
    'title: The war & peace : a novel. Part 1',
    'title: Война и мир',
    'creator: Tolstoy, Leo, 1828-1910',
    'creator: Penguin Books',
    'subject: Napoleon I, 1769-1821--Fiction',
    'subject: Russia--1812',
    'description: About a war.',
    'description: A note.',
    'publisher: Penguin',
    'date: 1998',
    'type: Text',
    'format: 12 pages ; 20 cm',
    'identifier: urn:isbn:0306406152',
    'identifier: info:lccn/98012345',
    'identifier: info:oclcnum/1234567',
    'identifier: https://example.org/?a=1&b=2',
    'language: eng',
    'language: rus',
    'relation: Classics ; 4',
    'coverage: Russia',
  ]);
});

test('MODS', () => {
  const language = (code) =>
    `<language><languageTerm type="code" authority="iso639-2b">${code}</languageTerm></language>`;
  expect(linesOf(writeMods(book))).toEqual([
    '<titleInfo><nonSort xml:space="preserve">The </nonSort><title>war &amp; peace</title><subTitle>a novel</subTitle><partNumber>Part 1</partNumber></titleInfo>',
    '<titleInfo><title>Война и мир</title></titleInfo>',
    '<name type="personal" usage="primary"><namePart>Tolstoy, Leo</namePart><namePart type="date">1828-1910</namePart><role><roleTerm type="text">author</roleTerm></role></name>',
    '<name type="corporate"><namePart>Penguin Books</namePart></name>',
    '<typeOfResource>text</typeOfResource>',
    '<originInfo><place><placeTerm type="text">London</placeTerm></place><publisher>Penguin</publisher><dateIssued>[1998]</dateIssued><dateIssued encoding="marc">1998</dateIssued><edition>2nd ed.</edition></originInfo>',
    language('eng'),
    language('rus'),
    '<physicalDescription><extent>12 pages ; 20 cm</extent></physicalDescription>',
    '<abstract>About a war.</abstract>',
    '<note type="statement of responsibility">Leo Tolstoy</note>',
    '<note>A note.</note>',
    '<subject authority="lcsh"><name type="personal"><namePart>Napoleon I, 1769-1821</namePart></name><genre>Fiction</genre></subject>',
    '<subject authority="fast"><geographic>Russia</geographic><temporal>1812</temporal></subject>',
    '<classification authority="ddc">891.73</classification>',
    '<relatedItem type="series"><titleInfo><title>Classics ; 4</title></titleInfo></relatedItem>',
    '<identifier type="isbn">0306406152</identifier>',
    '<identifier type="lccn">98012345</identifier>',
    '<identifier type="oclc">1234567</identifier>',
    '<location><url displayLabel="Full text">https://example.org/?a=1&amp;b=2</url></location>',
    '<recordInfo><recordIdentifier>b1</recordIdentifier></recordInfo>',
  ]);
});

test("a UNIMARC record is read by UNIMARC's tags", () => {
  const unimarc = record(
    '010    $a 2-07-036002-4',
    '100    $a 19980101d1972    m  y0frey50      ba',
    '101 0  $a fre',
    "200 1  $a \u0088L'\u0089étranger $e roman $f Albert Camus",
    '210    $a Paris $c Gallimard $d 1972',
    '606    $a Absurde $y Algérie',
    '700  1 $a Camus $b Albert $f 1913-1960',
  );
  expect(dublinCore(unimarc)).toEqual([
    "title: L'étranger : roman",
    'creator: Camus, Albert, 1913-1960',
    'subject: Absurde--Algérie',
    'publisher: Gallimard',
    'date: 1972',
    'type: Text',
    'identifier: urn:isbn:2-07-036002-4',
    'language: fre',
    'coverage: Algérie',
  ]);
});

test('a record with nothing in it is still one element', () => {
  const empty = { leader: '', fields: [] };
  expect([writeDublinCore(empty), writeMods(empty)].map((xml) => readXml(xml).root.name)).toEqual([
    'dc',
    'mods',
  ]);
});

test.each([
  ['Emma /', 'Emma'],
  ['Sisters.', 'Sisters'],
  ['Wells, H. G.,', 'Wells, H. G.'],
  ['Made in the U.S.A.', 'Made in the U.S.A.'],
  ['And so on ...', 'And so on ...'],
])('%s ends as %s', (text, trimmed) => expect(trimPunctuation(text)).toBe(trimmed));

describeWith([testData, xmllint], 'real records', () => {
  test.each([writeDublinCore, writeMods])('each have a title in well-formed XML from %o', async (write) => {
    const written = splitRecords(gpoBytes(1).subarray(0, 2_000_000)).map(parseIso2709).map(write);
    expect(written.filter((xml) => !/title>[^<]/.test(xml))).toEqual([]);
    expect(await run('xmllint', ['--noout', '-'], { input: `<all>${written.join('')}</all>` })).toMatchObject(
      { status: 0, stderr: '' },
    );
  });
});
