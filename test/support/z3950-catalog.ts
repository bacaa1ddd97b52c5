import { parseIso2709 } from '../../core/marc/iso2709.js';
import { idOf } from './catalog.js';
import { fixedField, record, splitRecords } from './records.js';
import { yazClient } from './yaz.js';

export const itemCount = 25;

const water = '650  0 $a Water quality.';

/** The records of the database `zbooks`, which the Z39.50 suites share. */
export const books = [
  record(
    '001 b1',
    fixedField(1995),
    '020    $a 9780306406157 (pbk.)',
    '035    $a (OCoLC)ocm01234567',
    '050  4 $a TD370 $b .M8',
    '100 1  $a Müller, Anna.',
    '245 14 $a The water quality handbook',
    water,
    '650  0 $a Rivers.',
  ),
  record(
    '001 b2',
    fixedField(2001),
    '050  4 $a GB661 $b .D9',
    '100 1  $a Dvořák, Jan.',
    '245 10 $a Quality of drinking water',
    water,
  ),
  record(
    '001 b3',
    fixedField(1988),
    '050  4 $a QC920 $b .P4',
    '100 1  $a Pérez, Luis.',
    '245 10 $a Water',
    '650  0 $a Rain.',
    '651  0 $a España.',
  ),
  record(
    '001 b4',
    fixedField(2010),
    '100 1  $a Abbott, Zoe.',
    '245 12 $a A watershed atlas',
    '650  0 $a Rivers.',
    '500    $a Länder. Quality water maps.',
    water,
  ),
  record('001 b5', fixedField(2001), '245 00 $a eBooks on groundwater', '500    $a Bell\x07 & <tag>'),
  record(
    '001 b6',
    fixedField(1869, 'rus'),
    '100 1  $a Толстой, Лев.',
    '245 10 $a Война и мир',
    '852    $a ZG $b Bibliothèque $c Stacks $h PG3365 $i .V6',
    '876    $p 61',
    '876    $p 62 $j Checked out',
  ),
  record(
    '001 b7',
    fixedField(1975),
    '100 1  $a Young, Ida.',
    '245 10 $a Women and colour',
    ...Array.from(
      { length: itemCount },
      (_, at) => `952    $b Branch${at} $c Shelf $o HQ${at} $p 70${at}${at % 2 ? ' $q 2027-01-15' : ''}`,
    ),
  ),
  record('001 b10', fixedField(1975), '100 1  $a Young, Ida.', '245 10 $a Woman in color', '942    $n 0'),
];

/** They follow `books` in the file, and are never found. */
export const hiddenBooks = [
  record('001 gone', '245 00 $a Withdrawn water'),
  record('LDR 00000dam a2200000 i 4500', '001 gone', '245 00 $a Withdrawn water'),
  record('001 hidden', '245 00 $a Suppressed water', '942    $n 1', water),
];

export const bulkCount = 1200;

/** Title order is unlike load order: 7 and the count have no common factor. */
const bulkTitle = (at) => `Bulletin ${String((at * 7) % bulkCount).padStart(4, '0')}`;

/** The database `zbulk`. Its last record is too large for ISO 2709. */
export const bulk = [
  ...Array.from({ length: bulkCount }, (_, at) =>
    record(`001 k${at}`, `245 00 $a ${bulkTitle(at)}`, `500    $a ${'x'.repeat(400)}`),
  ),
  record(
    '001 huge',
    '245 00 $a Colossus',
    ...Array.from({ length: 30 }, (_, at) => `505 0  $a part${at} ${'y '.repeat(2000)}`),
  ),
];

export const idsIn = (records: Buffer) => splitRecords(records).map((text) => idOf(parseIso2709(text)));

/** Makes yaz-client get every hit of a search with its response. */
export const piggybackAll = ['ssub 100', 'lslb 101'];

/** Runs yaz-client on a database. `ids` are those of the MARC records that it got, in order. */
export function sessionsOn(target, database) {
  return async (commands, options = {}) => {
    const result = await yazClient(`127.0.0.1:${target.port}/${database}`, commands, options);
    return {
      ...result,
      get ids() {
        return idsIn(result.records);
      },
    };
  };
}

/** Each line of a scan as yaz-client shows it, such as `* water (3)`. */
export const scanLines = (output: string) =>
  output.match(/^[* ] \S.* \(\d+\)$/gm)?.map((line) => line.trim()) ?? [];

/** That of every user of these suites. */
export const password = 'open/sesame';

export const as = (user) => ({ before: [`auth ${user} ${password}`] });

export const latin1 = (text) => Buffer.from(text, 'latin1');

/** Searches `zbooks`, and gives the ids found, sorted and joined, or else the diagnostic. */
export function finderOn(target) {
  return async (query, setUp = [], options = {}) => {
    const find = Buffer.concat([Buffer.from('find '), Buffer.from(query)]);
    const { ids, diagnostics } = await sessionsOn(target, 'zbooks')(
      [...piggybackAll, ...setUp, find],
      options,
    );
    return diagnostics[0] ?? ids.sort().join(' ');
  };
}
