import { describe, expect, test } from 'vitest';
import { parseZurl } from '../../core/client/zurl.js';
import { failure, fetchAll } from '../support/client.js';
import { freePort } from '../support/listening.js';

describe('an address', () => {
  test.each([
    ['host', { scheme: 'tcp', host: 'host', port: 210, databases: ['Default'] }],
    ['ssl:[::1]:2100/a+b', { scheme: 'ssl', host: '::1', port: 2100, databases: ['a', 'b'] }],
    ['z39.50s://host:7090/voyager', { scheme: 'tcp', host: 'host', port: 7090, databases: ['voyager'] }],
    ['unix:/run/z.sock:books', { scheme: 'unix', path: '/run/z.sock', databases: ['books'] }],
    ['http:host:80/db', { scheme: 'http', url: new URL('http://host/db') }],
  ])('%s', (text, zurl) => expect(parseZurl(text)).toEqual(zurl));

  test.each(['', 'host:0', 'host:99999', 'ftp://host', 'http://', 'ann:secret@host'])(
    '"%s" is refused',
    (text) => {
      expect(() => parseZurl(text)).toThrow(/^"[^e]*" is not an address/);
    },
  );

  test.each(['', 'http://'])('%s with nothing listening', async (scheme) => {
    await expect(fetchAll(`${scheme}127.0.0.1:${await freePort()}`)).rejects.toMatchObject(
      failure('connection', /ECONNREFUSED/),
    );
  });
});
