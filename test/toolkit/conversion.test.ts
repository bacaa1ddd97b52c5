import { describe, expect, it } from 'vitest';
import { Diagnostic, Grs1, writeMarc } from '../../core/index.js';
import { record } from '../support/records.js';
import { describeWith, yaz } from '../support/tools.js';
import { yazClient } from '../support/yaz.js';
import { elements, serveHandlers, sruDiagnostics } from './support.js';

const marc = record('001 b1', '245 10 $a Émile & Sophie');
const title = (book) => book.fields[1].subfields[0].value;

/** The term that is searched for chooses the form that fetch returns. */
const forms = {
  marc: { marc },
  iso2709: { marc: writeMarc(marc) },
  marc8: { marc: writeMarc(marc, 'marc8') },
  mrk: { marc: writeMarc(marc, 'mrk').toString() },
  marcxml: { xml: writeMarc(marc, 'marcxml').toString() },
  xml: { xml: '<book>Emma</book>' },
  text: { text: 'Émile & Sophie' },
  json: { json: { title: 'Emma' } },
  html: { bytes: Buffer.from('<p>Emma'), syntax: 'html' },
  grs1: {
    grs1: Grs1.from({ title: 'Emma', year: 1815, lent: true, series: { title: 'Novels' } }, { title: [2, 1] })
      .add('seen', new Date('2026-12-20T09:30:00Z'))
      .add('cover', Buffer.from('PNG'))
      .add('schema', { type: 'oid', value: '1.2.840.10003.13.2' })
      .add('height', { type: 'intUnit', value: 18, unit: { system: 'SI', unit: 'metre', scale: -2 } })
      .add('page', { type: 'ext', syntax: '1.2.840.10003.5.109.3', base64: btoa('<p>') })
      .add('price', new Diagnostic(236, 'staff only'))
      .add('note', null)
      .add('isbn', { type: 'elementNotThere' })
      .add('text', { type: 'noDataRequested' }),
  },
};

const handlers = {
  search: ({ query }) => ({ count: 1, data: query.term }),
  fetch: ({ data }) => forms[data],
  converters: [
    { from: 'marc', schema: 'Shelf', convert: (book) => ({ xml: `<shelf>${book.fields[0].value}</shelf>` }) },
    {
      from: 'marc',
      syntax: 'grs-1',
      convert: async (book) => ({ grs1: new Grs1().add([2, 1], title(book)) }),
    },
    { from: 'json', syntax: 'usmarc', convert: (book) => ({ marc: record(`245 10 $a ${book.title}`) }) },
    { from: 'json', schema: 'dc', convert: (book) => ({ xml: `<dc><title>${book.title}</title></dc>` }) },
  ],
};

describeWith([yaz], 'records from handlers, to yaz-client', () => {
  async function show(form, ...settings) {
    const { zurl } = await serveHandlers(handlers);
    const result = await yazClient(zurl(), [`find ${form}`, ...settings, 'show 1']);
    return { ...result, output: result.output.normalize() };
  }

  it.each([
    ['marc', ['format usmarc'], /USmarc[\s\S]*245 10 \$a Émile & Sophie/],
    ['marc', ['format usmarc', 'elements ours'], /245 10 \$a Émile & Sophie/],
    ['iso2709', ['format xml'], /<subfield code="a">Émile &amp; Sophie</],
    ['marc8', ['format xml'], /<subfield code="a">Émile &amp; Sophie</],
    ['mrk', ['format usmarc'], /245 10 \$a Émile & Sophie/],
    ['marc', ['format xml', 'elements dc'], /title[^>]*>Émile &amp; Sophie</],
    ['marc', ['format sutrs'], /SUTRS[\s\S]*001 b1/],
    ['marcxml', ['format usmarc'], /USmarc[\s\S]*245 10 \$a Émile & Sophie/],
    ['marcxml', ['format opac'], /OPAC[\s\S]*001 b1/],
    ['marcxml', ['format json'], /"001": ?"b1"/],
    ['json', ['format sutrs'], /SUTRS[\s\S]*Emma/],
    ['json', ['format xml'], /<json>.*Emma/],
    ['xml', ['format xml'], /<book>Emma<\/book>/],
    ['xml', ['format sutrs'], /SUTRS[\s\S]*Emma/],
    ['text', ['format xml'], /<text>Émile &amp; Sophie<\/text>/],
    ['text', ['format none'], /SUTRS[\s\S]*mile & Sophie/],
    ['json', ['format json'], /\{"title":"Emma"\}/],
    ['html', ['format html'], /<p>Emma/],
    ['grs1', ['format sutrs'], /\(2,1\) Emma\n\(3,year\) 1815/],
    ['grs1', ['format xml'], /<element tagType="2" tag="1" type="string">Emma</],
    ['marc', ['format xml', 'elements shelf'], /<shelf>b1<\/shelf>/],
    ['marc', ['format grs-1'], /\(2,1\) .*mile & Sophie/],
    ['json', ['format usmarc'], /245 10 \$a Emma/],
  ])('gives %s with %j', async (form, settings, expected) => {
    expect((await show(form, ...settings)).output).toMatch(expected);
  });

  it.each(['text', 'xml', 'html', 'grs1'])('does not pass %s off as MARC', async (form) => {
    expect((await show(form, 'format usmarc')).diagnostics).toEqual([238]);
  });

  it('gives every GRS-1 data type', async () => {
    const { output, pdus } = await show('grs1', 'format grs-1');
    expect(output).toMatch(/\(2,1\) Emma\n\(3,year\) 1815\n\(3,lent\).*\n\(3,series\) *\n +\(2,1\) Novels/);
    for (const decoded of [
      "date '20261220093000Z'",
      'trueOrFalse TRUE',
      'PNG',
      'OID: 1 2 840 10003 13 2',
      "'metre'",
      'scaleFactor -2',
      'OID: 1 2 840 10003 5 109 3',
      'staff only',
      'elementEmpty',
      'elementNotThere',
      'noDataRequested',
    ]) {
      expect(pdus).toContain(decoded);
    }
  });
});

describe('records from handlers, over SRU', () => {
  it.each([
    ['marc', undefined, 'subfield', 'Émile &amp; Sophie'],
    ['marcxml', 'dc', 'title', 'Émile &amp; Sophie'],
    ['xml', undefined, 'book', 'Emma'],
    ['text', undefined, 'text', 'Émile &amp; Sophie'],
    ['grs1', undefined, 'element', 'Emma'],
    ['marc', 'shelf', 'shelf', 'b1'],
    ['json', 'dc', 'title', 'Emma'],
    ['json', 'info:srw/schema/1/dc-v1.1', 'title', 'Emma'],
  ])('gives %s in the schema %s', async (query, recordSchema, element, text) => {
    const { sru } = await serveHandlers(handlers);
    expect(elements(await sru({ query, ...(recordSchema && { recordSchema }) }), element)[0]).toBe(text);
  });

  it('refuses a schema that nothing can give', async () => {
    const { sru } = await serveHandlers(handlers);
    expect(sruDiagnostics(await sru({ query: 'text', recordSchema: 'marcxml' }))).toEqual([67]);
    expect(sruDiagnostics(await sru({ query: 'marc', recordSchema: 'ead' }))).toEqual([66]);
  });
});
