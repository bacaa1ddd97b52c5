import { describe, expect, test } from 'vitest';
import { connect } from '../../core/client/connect.js';
import { failure, fetchAll, ids } from '../support/client.js';
import { flood, mockSru, seven } from '../support/mock-servers.js';

describe('an SRU server', () => {
  const marc = (id) =>
    `<m:record><m:leader>00000nam a2200000 i 4500</m:leader><m:controlfield tag="001">${id}</m:controlfield></m:record>`;
  const page = (position, data, count = 7) =>
    `<numberOfRecords>${count}</numberOfRecords><records><record><recordData>${data}</recordData><recordPosition>${position}</recordPosition></record></records>`;

  test.each([
    ['declares the namespace outside the record', marc],
    ['escapes the record', (id) => marc(id).replaceAll('m:', '').replaceAll('<', '&lt;')],
  ])('that gives one record a page, and %s, is read whole', async (_, data) => {
    const records = await fetchAll(
      await mockSru(({ startRecord = 1 }) => page(startRecord, data(startRecord))),
    );
    expect(ids(records)).toEqual(seven);
    expect(records[0].text()).toMatch(/^<record>|^<m:record xmlns:m="http:\/\/www.loc.gov\/MARC21\/slim">/);
  });

  test('may give a diagnostic in place of one record', async () => {
    const data =
      '<diagnostic xmlns="x"><uri>info:srw/diagnostic/1/67</uri><details>dc</details></diagnostic>';
    const [record] = await fetchAll(await mockSru(() => page(1, data, 1)));
    expect(record.diagnostic).toMatchObject({ set: 'SRU', number: 67, detail: 'dc' });
  });

  const replying =
    (status, body = '', headers = {}) =>
    (_, response) =>
      void response.writeHead(status, headers).end(body);
  test.each([
    ['ignores startRecord', () => page(1, marc(1)), 'protocol', /record 1 out of its turn/],
    ['gives no records', () => '<numberOfRecords>7</numberOfRecords>', 'protocol', /gave none/],
    ['gives no count', () => '', 'protocol', /how many/],
    ['sends a web page', replying(200, '<html></html>'), 'protocol', /not SRU: it is <html>/],
    [
      'uses entities',
      replying(200, '<!DOCTYPE a [<!ENTITY e "x">]><aResponse>&e;</aResponse>'),
      'protocol',
      /entity/,
    ],
    ['nests without end', () => '<a>'.repeat(5000), 'protocol', /nested/],
    ['sends elements by the million', () => '<a/>'.repeat(250_000), 'protocol', /over 200000 elements/],
    [
      'repeats a huge namespace',
      () => `<a xmlns:n="${'n'.repeat(9000)}">${page(1, '<n:a/>').repeat(99)}</a>`,
      'protocol',
      /namespaces/,
    ],
    ['never ends', (_, response) => flood(response), 'protocol', /over the limit of 2000000/],
    ['redirects for ever', replying(302, '', { location: '/db' }), 'protocol', /more than 5/],
    ['redirects to a file', replying(302, '', { location: 'file:///x' }), 'protocol', /not https/],
    ['wants a password', replying(401), 'refused', /HTTP 401 Unauthorized/],
    ['hangs up', (_, response) => void response.destroy(), 'connection', /failed/],
  ])('that %s is a clear error', async (_, answer, code, message) => {
    await expect(fetchAll(await mockSru(answer), { messageBytes: 2_000_000 })).rejects.toMatchObject(
      failure(code, message),
    );
  });

  test('that stops halfway times out, or is abandoned', async () => {
    const url = await mockSru((_, response) => void response.write('<'));
    await expect(fetchAll(url, { timeout: 100 })).rejects.toMatchObject({ code: 'timeout' });
    const search = (await connect(url)).search('a', { signal: AbortSignal.timeout(50) });
    await expect(search).rejects.toMatchObject({ name: 'TimeoutError' });
  });

  test('that redirects elsewhere does not pass the password on', async () => {
    const seen: unknown[] = [];
    const other = await mockSru((_, __, { headers }) => seen.push(headers.authorization) && page(1, '', 0));
    const url = await mockSru(({ key }, response, { headers }) => {
      seen.push(key, headers.authorization);
      response.writeHead(307, { location: other }).end();
    });
    await fetchAll(`${url.replace('//', '//ann:p%40ss@')}?key=k`);
    expect(seen).toEqual(['k', `Basic ${btoa('ann:p@ss')}`, undefined]);
  });
});
