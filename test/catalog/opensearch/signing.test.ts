import { createHash, createHmac } from 'node:crypto';
import { expect, test } from 'vitest';
import { everything } from '../../../core/query/plan.js';
import { write } from '../../support/catalog.js';
import { change, config, find, openSearchEngine } from '../../support/engines.js';
import { faultProxy, type Seen } from '../../support/fault-proxy.js';
import { describeOnOpenSearch, openSearchUrl, scratchPrefix } from '../../support/opensearch.js';

const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const encode = (text) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);

/** Signature Version 4, worked out from the request as it arrived. */
function authorizationFor({ method, path, headers, body }: Seen, region) {
  const { pathname, searchParams } = new URL(path, 'http://localhost');
  const names = /SignedHeaders=([^,]+)/.exec(headers.authorization)[1];
  const canonical = [
    method,
    pathname.split('/').map(encode).join('/'),
    Array.from(searchParams, (pair) => pair.map(encode).join('='))
      .sort()
      .join('&'),
    names
      .split(';')
      .map((name) => `${name}:${headers[name]}\n`)
      .join(''),
    names,
    sha256(body),
  ];
  const scope = [headers['x-amz-date'].slice(0, 8), region, 'es', 'aws4_request'];
  const toSign = [
    'AWS4-HMAC-SHA256',
    headers['x-amz-date'],
    scope.join('/'),
    sha256(canonical.join('\n')),
  ].join('\n');
  const signature = [...scope, toSign].reduce(
    (key, text) => createHmac('sha256', key).update(text).digest(),
    'AWS4test',
  );
  return `AWS4-HMAC-SHA256 Credential=test/${scope.join('/')}, SignedHeaders=${names}, Signature=${signature.toString('hex')}`;
}

describeOnOpenSearch([], 'requests to an AWS domain', () => {
  test('all are signed, and all but the swap stay under the prefix', async () => {
    const [proxy, prefix] = [await faultProxy(await openSearchUrl()), scratchPrefix()];
    const catalog = (await openSearchEngine.place(prefix))(config, { url: proxy.url, region: 'eu-west-1' });
    await write(catalog, 'one', [change('put', 'a', 'Müller 漢')]);
    await write(catalog, 'two', [change('put', 'b', 'Other')], { replace: true });
    expect(await find(catalog, everything, { databases: ['one', 'two'] })).toEqual(['a', 'b']);
    expect(await catalog.databases()).toHaveLength(2);
    for (const seen of proxy.seen)
      expect(seen.headers.authorization).toBe(authorizationFor(seen, 'eu-west-1'));
    expect(proxy.seen.map(({ path }) => path).filter((path) => !path.startsWith(`/${prefix}.`))).toEqual([
      '/_aliases',
    ]);
  });
});
