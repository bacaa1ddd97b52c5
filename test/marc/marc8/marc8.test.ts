import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseIso2709, writeIso2709 } from '../../../core/marc/iso2709.js';
import { decodeMarc8, readEscapes } from '../../../core/marc/marc8/decode.js';
import { encodeMarc8, marc8Encoding } from '../../../core/marc/marc8/encode.js';
import { charactersOf, isCombining } from '../../../core/marc/marc8/sets.js';
import { rows } from '../../../core/marc/marc8/table.js';
import { mapTexts } from '../../../core/marc/record.js';
import { root, run, scratchDirectory } from '../../support/processes.js';
import { binary, linesOf, readAll } from '../../support/reading.js';
import { gpoBytes, splitRecords } from '../../support/records.js';
import { describeWith, testData, yaz } from '../../support/tools.js';

describe('MARC-8', () => {
  test.each([
    ['Müller', 'M\xe8uller'],
    ['Łódź', '\xa1\xe2od\xe2z'],
    ['Việt Cường', 'Vi\xf2\xe3et C\xbd\xe1\xbcng'],
    ['t͡s', '\xebt\xecs'],
    ['Буйда ё', '\x1b(NbUJDA \x1b(QD\x1b(B'],
    ['ἀγορά, 12', '\x1b(S%adru"a\x1b(B, 12'],
    ['שָׁלוֹם'.normalize('NFC'), '\x1b(2AMylEem\x1b(B'],
    ['مصر', '\x1b(3eUQ\x1b(B'],
    ['红楼 梦', "\x1b$1'Pr'EJ\x1b(B \x1b$1'9$\x1b(B"],
    ['H₂O²', 'H\x1bb2\x1bsO\x1bp2\x1bs'],
    ['a–b 😀', 'a&#x2013;b &#x1F600;'],
    ['गो', '&#x0917;&#x094B;'],
    ['\u0098The \u009cend', '\x88The \x89end'],
  ])('%s goes both ways', (text, bytes) => {
    expect(Buffer.from(encodeMarc8(text)).toString('latin1')).toBe(bytes);
    expect(decodeMarc8(binary(bytes)).normalize('NFC')).toBe(text.normalize('NFC'));
  });

  test.each([
    ['a set in the upper half', '\x1b)N\xe2\xd5\x1b)!E\xe8u', 'Буü'],
    ['the other introducers', '\x1b,NbU\x1b-Q\xc4\x1b$,1!0!', 'Буё一'],
    ['Greek symbols', '\x1bga\x1bs-rays', 'α-rays'],
    ['a mark before a reference', '\xe2&#x03B1;', 'ά'],
    ['references to no character', '&#x1E;&#xD800;&#x110000;', '&#x1E;&#xD800;&#x110000;'],
    ['a stray ESC', 'a\x1bZone', 'aZone'],
    ['bytes with no meaning', 'a\xffb\x80', 'a\ufffdb\ufffd'],
    ['ASCII left in Greek', '\x1b(SM}w, 2011.', 'Κως, 2011.'],
    ['lost escapes back to ASCII', '\x1b(SM}w, 14 \x1b(SM}w 2011 = Kos', 'Κως, 14 Κως 2011 = Kos'],
  ])('decodes %s', (_, bytes, text) => {
    expect(decodeMarc8(binary(bytes)).normalize('NFC')).toBe(text);
  });

  test('reads escapes left in Unicode text, and leaves its other characters', () => {
    expect(readEscapes('é SiO\x1bb2\x1bs at 0°')).toBe('é SiO₂ at 0°');
  });

  test('gives back every character of every set', () => {
    const letters = Object.keys(rows).flatMap((set) => [...charactersOf(set).values()]);
    const texts = letters
      .filter((one) => !/[\ufe21\ufe23]/.test(one))
      .map((one) => (isCombining(one) ? `x${one}y` : one));
    expect(texts.length).toBeGreaterThan(16_000);
    const isKept = (text) => decodeMarc8(encodeMarc8(text)) === text;
    expect(texts.filter((text) => !isKept(text))).toEqual([]);
    const asReferences = texts.filter((text) => Buffer.from(encodeMarc8(text)).includes('&#x'));
    expect(asReferences.sort()).toEqual([...'—’…™']);
  });
});

const perlTables = {
  present: existsSync('/usr/share/perl5/MARC/Charset.pm'),
  howToGet: 'MARC::Charset: apt-get install libmarc-charset-perl',
};

describeWith([perlTables], 'the MARC-8 table', () => {
  test('is what its script generates', async () => {
    const { stdout } = await run(process.execPath, [join(root, 'scripts/make-marc8-table.js'), '--print']);
    expect(stdout === readFileSync(join(root, 'core/marc/marc8/table.ts'), 'utf8')).toBe(true);
  });
});

describeWith([yaz, testData], 'MARC-8 against yaz-marcdump, on the real records beyond ASCII', () => {
  const timeout = 600_000;
  let originals: string[];
  beforeAll(() => {
    originals = splitRecords(gpoBytes()).filter((text) => /[\u0080-\uffff]/.test(text));
    expect(originals).toHaveLength(11_431);
  });

  async function convert(bytes, from, to, leaderCode) {
    const path = join(scratchDirectory(), 'records');
    writeFileSync(path, bytes);
    return (await run('yaz-marcdump', ['-f', from, '-t', to, '-l', `9=${leaderCode}`, '-o', 'marc', path]))
      .bytes;
  }
  const byYaz = async (marc8) => splitRecords(await convert(marc8, 'marc8', 'utf8', 97)).map(parseIso2709);
  /** YAZ leaves references unread. Control characters count as blanks. */
  const comparable = (one) =>
    linesOf(
      mapTexts(one, (text) =>
        readEscapes(text)
          .replace(/&#x(\w+);/g, (_, hex) => String.fromCodePoint(Number.parseInt(hex, 16)))
          .replace(/[^ -\uffff]/g, '')
          .replace(/ /g, '')
          .replace(/\ufe20/g, '\u0361')
          .replace(/\ufe22/g, '\u0360')
          .replace(/[\ufe21\ufe23]/g, ''),
      ),
    );
  function differences(ours, theirs) {
    expect(ours).toHaveLength(theirs.length);
    return ours.flatMap((one, at) => {
      if (JSON.stringify(one.fields) === JSON.stringify(theirs[at].fields)) return [];
      const expected = comparable(theirs[at]);
      return comparable(one).flatMap((line, row) => (line === expected[row] ? [] : [[line, expected[row]]]));
    });
  }

  test('we decode what it encodes as it does', { timeout }, async () => {
    // YAZ moves a mark that starts a subfield in front of its code, and drops a subfield with a broken escape.
    const encodable = originals.filter(
      (text) => !text.split('\x1f').some((part) => /^.\p{M}/u.test(part) || part.includes('\x1b("')),
    );
    expect(encodable.length).toBeGreaterThan(11_400);
    const marc8 = await convert(encodable.join(''), 'utf8', 'marc8', 32);
    const { records } = await readAll(marc8, { encoding: 'marc8' });
    expect(differences(records, await byYaz(marc8))).toEqual([]);
  });

  test('it decodes what we encode to the original text, and so do we', { timeout }, async () => {
    const records = originals.map(parseIso2709);
    const marc8 = Buffer.concat(records.map((one) => writeIso2709(one, marc8Encoding)));
    expect(differences(await byYaz(marc8), records)).toEqual([]);
    expect(differences((await readAll(marc8, { encoding: 'marc8' })).records, records)).toEqual([]);
  });
});
