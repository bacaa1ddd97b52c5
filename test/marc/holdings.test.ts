import { expect, test } from 'vitest';
import { resolveConfig } from '../../core/config/config.js';
import { holdingsOf } from '../../core/marc/holdings.js';
import { record } from '../support/records.js';

const holdings = (lines, settings = {}) =>
  holdingsOf(record(...lines), resolveConfig({ holdings: settings }).holdings);

/** Such as `Main: 1 2!`, where `!` marks an item that is not available. */
const summary = (lines, settings = {}) =>
  holdings(lines, settings).map(({ localLocation = '?', circulationData = [] }) =>
    [
      `${localLocation}:`,
      ...circulationData.map(({ itemId, availableNow }) => itemId + (availableNow ? '' : '!')),
    ].join(' '),
  );

test.each([
  ['no holdings', ['245 00 $a A'], []],
  ['a location with no items', ['852    $b Main'], ['Main:']],
  ["a location's own barcode", ['852    $b Main $p 1'], ['Main: 1']],
  ['items before their only location', ['876    $p 1', '852    $b Main', '877    $a 2'], ['Main: 1 2']],
  [
    'items after each location',
    ['852    $b Main', '876    $p 1', '852    $b Law', '878    $p 2'],
    ['Main: 1', 'Law: 2'],
  ],
  [
    'items linked by $8',
    ['852    $8 1 $b Main', '852    $8 2 $b Law', '876    $8 2.1 $p 1', '876    $8 1.1\\c $p 2'],
    ['Main: 2', 'Law: 1'],
  ],
  [
    'items linked by barcode',
    ['852    $b Main $p 1', '852    $b Law $p 2', '876    $p 1 $j Lost'],
    ['Main: 1!', 'Law: 2'],
  ],
  [
    'an item that could be at either location',
    ['852    $b Main', '852    $b Law', '876    $p 1'],
    ['Main:', 'Law:', '?: 1'],
  ],
  ['statuses', ['852    $b Main', '876    $p 1 $j AVAILABLE', '876    $p 2 $j Missing'], ['Main: 1 2!']],
  [
    "Koha's flags",
    ['952    $0 0 $1 0 $7 0 $b A $p 1', '952    $1 2 $b A $p 2', '952    $7 -1 $b B $p 3'],
    ['A: 1', 'A: 2!', 'B: 3!'],
  ],
])('%s', (_, lines, expected) => expect(summary(lines)).toEqual(expected));

test('the item field and the statuses can be configured', () => {
  const lines = ['852    $b Main', '876    $p 1 $j 1', '952    $b Koha $p 2', '995    $c Annexe $f 3 $2 1'];
  const settings = {
    itemFields: [{ tag: 995, localLocation: 'c', itemId: 'f', unavailableWhen: 2 }],
    availableStatuses: [1],
  };
  expect(summary(lines, settings)).toEqual(['Main: 1', 'Annexe: 3!']);
});

test('every fact is carried', () => {
  const [standard, koha] = holdings([
    '852    $3 v.1-2 $a ZG $b Main $c Ref $k Folio $h QA1 $i .B2 $l Atlas $t 2 $z Ask staff',
    '876    $3 v.1 $h In-house use $l Display $p 1',
    '952    $b A $c Ref $h v.3 $o QA1 $p 2 $q 2027-01-15 $t 4 $y BOOK $z Torn',
  ]);
  expect(standard).toMatchObject({
    nucCode: 'ZG',
    shelvingLocation: 'Ref',
    callNumber: 'Folio QA1 .B2',
    shelvingData: 'Atlas',
    copyNumber: '2',
    publicNote: 'Ask staff',
    enumAndChron: 'v.1-2',
    circulationData: [{ enumAndChron: 'v.1', restrictions: 'In-house use', temporaryLocation: 'Display' }],
  });
  expect(koha).toMatchObject({
    shelvingLocation: 'Ref',
    callNumber: 'QA1',
    copyNumber: '4',
    publicNote: 'Torn',
    enumAndChron: 'v.3',
    circulationData: [{ availableNow: false, availabilityDate: '2027-01-15', availableThru: 'BOOK' }],
  });
});
