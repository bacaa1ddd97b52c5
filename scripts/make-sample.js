// Writes examples/sample-catalog.mrc from examples/sample-books.txt. Run it after `npm run build`.
import { readFileSync, writeFileSync } from 'node:fs';
import { writeIso2709 } from '../dist/core/marc/iso2709.js';

const examples = new URL('../examples/', import.meta.url);

function field(tag, indicators, subfields) {
  const given = Object.entries(subfields).filter(([, value]) => value);
  return { tag, indicators, subfields: given.map(([code, value]) => ({ code, value })) };
}

/** Odd books have Koha's item fields and even ones MARC 21's, so that the sample shows both. */
function holdings(number, classNumber, cutter) {
  const barcodes = Array.from(
    { length: 1 + (number % 3) },
    (_, copy) => `3${String(number).padStart(6, '0')}${copy}`,
  );
  if (number % 2 === 0) {
    const location = field('852', '0 ', { a: 'ZG', b: 'Main', c: 'Stacks', h: classNumber, i: cutter });
    return [location, ...barcodes.map((p) => field('876', '  ', { p }))];
  }
  const place = { a: 'MAIN', b: 'MAIN', c: 'Stacks', o: `${classNumber} ${cutter}` };
  return barcodes.map((p, copy) => field('952', '  ', { ...place, p, q: copy === 1 && '2027-01-15' }));
}

function recordOf(line, position) {
  const [author, dates, fullTitle, place, publisher, year, language, isbn, classNumber, subjects, original] =
    line.split('|').map((part) => part.trim());
  const [title, subtitle] = fullTitle.split(' : ');
  const [originalAuthor, originalTitle] = original?.split(' / ') ?? [];
  const article = /^(?:(?:The|A|Le|Les|Das) |L')/.exec(title)?.[0] ?? '';
  const cutter = `.${author.normalize('NFD')[0]}${position + 11}`;
  const name = `${author.split(', ').reverse().join(' ')}.`;
  const fields = [
    { tag: '001', value: `zg${String(position + 1).padStart(4, '0')}` },
    { tag: '008', value: `260101s${year}    xx ${' '.repeat(11)}000 0 ${language} d` },
    isbn && field('020', '  ', { a: isbn }),
    field('050', ' 4', { a: classNumber, b: cutter }),
    field('100', '1 ', { 6: original && '880-01', a: `${author},`, d: dates }),
    field('245', `1${article.length}`, {
      6: original && '880-02',
      a: `${title} ${subtitle ? ':' : '/'}`,
      b: subtitle && `${subtitle} /`,
      c: name,
    }),
    field('264', ' 1', { a: `${place} :`, b: `${publisher},`, c: `${year}.` }),
    ...subjects.split('; ').map((a) => field('650', ' 4', { a: `${a}.` })),
    ...holdings(position + 1, classNumber, cutter),
    original && field('880', '1 ', { 6: '100-01', a: originalAuthor }),
    original && field('880', '10', { 6: '245-02', a: originalTitle }),
  ];
  const inOrder = fields.filter(Boolean).sort((left, right) => left.tag.localeCompare(right.tag));
  return writeIso2709({ leader: '00000nam a2200000 i 4500', fields: inOrder });
}

const lines = readFileSync(new URL('sample-books.txt', examples), 'utf8').split('\n');
const records = lines.filter((line) => line && !line.startsWith('#')).map(recordOf);
writeFileSync(process.argv[2] ?? new URL('sample-catalog.mrc', examples), Buffer.concat(records));
