import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { oids } from '../../../core/base/oids.js';
import { connect } from '../../../core/client/connect.js';
import { resolveConfig } from '../../../core/config/config.js';
import { remoteDatabases } from '../../../core/config/databases.js';
import { writeIso2709 } from '../../../core/marc/iso2709.js';
import { marc8Encoding } from '../../../core/marc/marc8/encode.js';
import { octetExternal } from '../../../core/protocol/pdu/external.js';
import { book } from '../../support/engines.js';
import { freePort } from '../../support/listening.js';
import {
  mockSru,
  mockZ3950,
  numbered,
  positions,
  presenting,
  refusing,
  retrieved,
  seven,
} from '../../support/mock-servers.js';
import { root } from '../../support/processes.js';
import { startProxy } from '../../support/proxy.js';
import { idsOf, refusalOf } from '../../support/searching.js';
import { fetchSru } from '../../support/sru.js';

const termOf = ({ query }) => Buffer.from(query.value.rpn.value.value.term.value).toString();
const before = (address, more = {}, own = {}) =>
  startProxy({ databases: { Law: { remote: { address, ...more }, ...own } } });

describe('the configuration', () => {
  test('takes every example in the manual', () => {
    const examples = [...readFileSync(join(root, 'docs/proxy.md'), 'utf8').matchAll(/```yaml\n(.*?)```/gs)];
    const remotes = examples.map(([, text]) => remoteDatabases(resolveConfig(parse(text))));
    expect(remotes).toEqual([['Law'], ['Law'], ['State'], ['Law', 'State']]);
  });

  test.each([
    ['https://me:pw@example.org/db', 'give the login as "user" and "password"'],
    ['example.org:99999/db', 'expected an address'],
    [{ address: 'example.org/db', schema: 'dc' }, 'remote.schema: only an SRU target'],
    [{ address: 'example.org/db', syntax: 'marc22' }, 'remote.syntax: expected a record syntax'],
    [{ address: 'example.org/db', attributes: { title: '1=4' } }, 'expected an attribute'],
    [{ address: 'example.org/db', password: 1234 }, 'expected text in quotes'],
  ])('refuses %j', (remote, message) => {
    expect(() => resolveConfig({ databases: { Law: { remote } } })).toThrow(message);
  });
});

test('a term that only the target can read reaches it, and is refused for a catalog', async () => {
  const target = await mockZ3950();
  const proxy = await startProxy({ databases: { Books: {}, Law: { remote: target.zurl } } });
  const search = async (databases) => {
    const connection = await connect(`${proxy.address}/${databases}`);
    return connection.search('@term oid 1.2.3').finally(() => connection.close());
  };
  expect((await search('Law')).count).toBe(7);
  expect(target.requests('searchRequest')[0].query.value.rpn.value.value.term).toEqual({
    kind: 'oid',
    value: '1.2.3',
  });
  expect(await refusalOf(search('Law+Books'))).toEqual([229, 'oid (in Books)']);
});

test('the home page and Explain of a remote database ask nothing of its target', async () => {
  const target = await mockZ3950();
  const { url } = await before(target.zurl);
  const page = await fetch(`${url}/Law`, { headers: { accept: 'text/html' } });
  const explain = await fetchSru(`${url}/Law`, { operation: 'explain' });
  expect([page.status, explain.diagnostics, explain.text('database')]).toEqual([200, [], 'Law']);
  expect((await page.text()) + explain.body).not.toContain(target.zurl);
  expect(target.received).toEqual([]);
});

describe('the pool', () => {
  test('many visits at once cost no more logins than the bound', async () => {
    const target = await mockZ3950({ search: () => sleep(2, {}) });
    const proxy = await before(target.zurl, { connections: 3 });
    const visit = async () => {
      const { search, show } = proxy.client();
      await search('Law', 'x');
      return idsOf(await show(1, 7));
    };
    expect(await Promise.all(Array.from({ length: 40 }, visit))).toEqual(Array(40).fill(seven));
    expect(target.requests('initRequest')).toHaveLength(3);
    const [{ target: status }] = (await proxy.client().call('describe')).databases;
    expect(status).toMatchObject({ state: 'up', requests: 80, failures: 0, logins: 3, connections: 3 });
  });

  test('a target that allows one connection serves everybody on that', async () => {
    let logins = 0;
    const target = await mockZ3950({ init: () => ({ result: ++logins === 1 }), search: () => sleep(5, {}) });
    const proxy = await before(target.zurl);
    const replies = await Promise.all(Array.from({ length: 10 }, () => proxy.client().search('Law', 'x')));
    expect(replies.map(({ count }) => count)).toEqual(Array(10).fill(7));
    expect(logins).toBeLessThanOrEqual(4);
  });

  test.each([
    ['does not grant named sets', { init: () => ({ options: ['search', 'present'] }) }, undefined],
    ['grants named sets, and ignores the names', {}, undefined],
    ['refuses a second name', {}, 22],
  ])('sets stay apart on a target that %s', async (_, script, refusal) => {
    let latest = '';
    const target = await mockZ3950({
      ...script,
      search(request) {
        if (refusal && request.resultSetName !== 'default') return refusing(refusal);
        latest = termOf(request);
        return {};
      },
      present: (request) => presenting(positions(request).map((at) => numbered(latest + at))),
    });
    const { search, show } = (await before(target.zurl, { connections: 1 })).client();
    for (const name of ['a', 'b', 'c']) await search('Law', name, name);
    for (const name of ['a', 'c', 'b', 'b', 'a']) expect(idsOf(await show(2, 1, name))).toEqual([`${name}2`]);
  });

  test('a Close that the target sent to an idle connection is not noticed by the client', async () => {
    const closes: (() => void)[] = [];
    const target = await mockZ3950({
      search: (_, { send }) => closes.push(() => send('close', { closeReason: 'lackOfActivity' })) && {},
    });
    const { search, show } = (await before(target.zurl)).client();
    await search('Law', 'x');
    closes[0]();
    expect(idsOf(await show(1, 1))).toEqual(['1']);
    expect(target.requests('initRequest')).toHaveLength(2);
  });

  test('a set outlives its connection while the count stays, and then expires', async () => {
    let [resultCount, drop] = [7, () => undefined];
    const target = await mockZ3950({
      search(_, { socket }) {
        drop = () => socket.destroy();
        return { resultCount };
      },
    });
    const { search, show } = (await before(target.zurl)).client();
    await search('Law', 'x');
    drop();
    expect(idsOf(await show(6, 5))).toEqual(['6', '7']);
    drop();
    resultCount = 8;
    expect(await refusalOf(show(1, 1))).toEqual([27, 'Law has changed since the search']);
  });
});

describe('records', () => {
  test.each([
    ['shortens', (request) => presenting(positions(request).slice(0, 2).map(numbered))],
    ['refuses', (request) => (request.numberOfRecordsRequested > 2 ? refusing(13) : {})],
  ])('all come from a target that %s a large Present', async (_, present) => {
    const { search, show } = (await before((await mockZ3950({ present })).zurl)).client();
    await search('Law', 'x');
    expect(idsOf(await show(1, 7))).toEqual(seven);
  });

  test('recordsPerPresent bounds each request', async () => {
    const target = await mockZ3950();
    const { search, show } = (await before(target.zurl, { recordsPerPresent: 3 })).client();
    await search('Law', 'x');
    expect(idsOf(await show(1, 7))).toEqual(seven);
    expect(target.requests('presentRequest').map((one) => one.numberOfRecordsRequested)).toEqual([3, 3, 1]);
  });

  test('MARC-8 and Latin-1 become UTF-8 whatever the leader says, and a damaged record spoils only its place', async () => {
    const marc8 = writeIso2709(book('1', 'España y México'), marc8Encoding);
    marc8[9] = 0x61;
    const latin1 = Buffer.from(
      writeIso2709(book('2', 'L?nder und Fl?sse')).toString().replace('?', 'ä').replace('?', 'ü'),
      'latin1',
    );
    const sent = [marc8, latin1, Buffer.from('rubbish')].map((bytes) =>
      retrieved(octetExternal(oids.syntax.marc21, bytes)),
    );
    const { search, show } = (
      await before((await mockZ3950({ present: () => presenting(sent) })).zurl)
    ).client();
    await search('Law', 'x');
    const { records } = await show(1, 3, 'a', { syntax: oids.syntax.marc21 });
    expect(records[0].content.stored.normalize()).toContain('España y México');
    expect(records[1].content.stored.normalize()).toContain('Länder und Flüsse');
    expect(records[2]).toEqual({
      database: 'Law',
      diagnostic: { code: 'presentError', detail: 'Law sent a record that cannot be read' },
    });
  });

  test('a suppressed record is counted, and not shown', async () => {
    const sent = [book('1', 'Open'), book('2', 'Closed', '942    $n 1')].map((one) =>
      retrieved(octetExternal(oids.syntax.marc21, writeIso2709(one))),
    );
    const target = await mockZ3950({ present: () => presenting(sent) });
    const { search, show } = (await before(target.zurl, {}, { system: 'koha' })).client();
    await search('Law', 'x');
    expect(idsOf(await show(1, 2))).toEqual(['1', 'recordDeleted']);
  });

  test('with hidden fields, a record that is not MARC does not pass', async () => {
    const sent = [retrieved(octetExternal(oids.syntax.sutrs, Buffer.from('541 the donor')))];
    const target = await mockZ3950({ present: () => presenting(sent) });
    const { search, show } = (await before(target.zurl, {}, { records: { hide: '541' } })).client();
    await search('Law', 'x');
    expect(idsOf(await show(1, 1, 'a', { syntax: oids.syntax.sutrs }))).toEqual(['notInSyntax']);
  });
});

describe('a failing target', () => {
  test.each([
    ['is silent', { search: () => undefined }, 'gave no answer in 0.5 s'],
    ['hangs up', { search: (_, { socket }) => void socket.destroy() }, 'cannot be reached'],
    [
      'sends rubbish',
      { search: (_, { socket }) => void socket.write('HTTP/1.1 400 No') },
      'sent an answer that cannot be used',
    ],
    ['counts wrongly', { search: () => ({ resultCount: -1 }) }, 'sent an answer that cannot be used'],
    ['refuses the login', { init: () => ({ result: false }) }, 'refused our login'],
  ])('that %s is named, and the others answer meanwhile', async (kind, script, reason) => {
    const [bad, good] = [await mockZ3950(script), await mockZ3950()];
    const remote = { address: bad.zurl, seconds: kind === 'is silent' ? 0.5 : 10 };
    const proxy = await startProxy({ databases: { Law: { remote }, Good: { remote: good.zurl } } });
    const failed = refusalOf(proxy.client().search('Law', 'x'));
    expect((await proxy.client().search('Good', 'x')).count).toBe(7);
    expect(await failed).toEqual([2, `Law ${reason}`]);
    expect(proxy.targets.status('law')).toMatchObject({ state: 'down', failures: 1 });
  });

  test('has its password from the environment, and neither that nor its address is repeated', async () => {
    const target = await mockZ3950({ search: () => refusing(100, `me/opensesame at ${target.zurl}`) });
    const proxy = await before(target.zurl, { user: 'me', password: { env: 'LAW_PASSWORD' } });
    expect(await refusalOf(proxy.client().search('Law', 'x'))).toEqual([2, 'Law has no password set']);
    expect(proxy.lines.join()).toContain('the password LAW_PASSWORD is not set');
    vi.stubEnv('LAW_PASSWORD', 'opensesame');
    expect(await refusalOf(proxy.client().search('Law', 'x'))).toEqual([100, 'me/(hidden) at Law']);
    expect(target.requests('initRequest')[0].idAuthentication.value).toMatchObject({
      userId: 'me',
      password: 'opensesame',
    });
    expect(proxy.lines.join()).not.toContain('opensesame');
  });

  test.each(['', 'http://'])('that is the proxy itself (%s) ends in a diagnostic', async (scheme) => {
    const port = await freePort();
    const proxy = await startProxy(
      { databases: { Law: { remote: `${scheme}127.0.0.1:${port}/Law` } } },
      {},
      port,
    );
    expect(await refusalOf(proxy.client().search('Law', 'x'))).toEqual([
      2,
      'Law is a proxy that leads back to itself',
    ]);
  });
});

describe('an SRU target', () => {
  const found = '<numberOfRecords>3</numberOfRecords>';
  const refused = (number) =>
    `<diagnostics><diagnostic><uri>info:srw/diagnostic/1/${number}</uri><details>why</details></diagnostic></diagnostics>`;

  test('is followed to another path, and never to another host', async () => {
    const asked: string[] = [];
    const other = await mockSru(() => void asked.push('other'));
    const url = await mockSru(({ query }, response, request) => {
      if (request.url.startsWith('/moved')) return found;
      response.writeHead(302, { location: query === 'near' ? '/moved' : other }).end();
    });
    const { search } = (await before(url)).client();
    expect((await search('Law', 'near')).count).toBe(3);
    expect(await refusalOf(search('Law', 'far'))).toEqual([2, 'Law sent an answer that cannot be used']);
    expect(asked).toEqual([]);
  });

  test("gets the client's own CQL, or the translation, with the key and the login", async () => {
    const seen: unknown[] = [];
    const url = await mockSru(
      ({ query, key }, _, { headers }) => seen.push([query, key, headers.authorization]) && found,
    );
    const proxy = await before(url, { user: 'me', password: 'pw', parameters: { key: 'k1' } });
    const query = 'alma.mms_id any "1 2"';
    expect((await fetchSru(`${proxy.url}/Law`, { query, maximumRecords: 0 })).count).toBe(3);
    await proxy.client().search('Law', '@and @attr 1=4 @attr 5=1 wat @attr 1=7 123');
    const login = ['k1', `Basic ${btoa('me:pw')}`];
    expect(seen).toEqual([
      [query, ...login],
      ['dc.title = wat* and bath.isbn = 123', ...login],
    ]);
    expect(await refusalOf(proxy.client().search('Law', '@attr 1=9999 x'))).toEqual([
      114,
      '9999 has no name in CQL',
    ]);
  });

  test('has its attributes mapped to its own index names', async () => {
    const seen: string[] = [];
    const url = await mockSru(({ query }) => seen.push(query) && found);
    await (await before(url, { attributes: { '1=4': '1=alma.title', '4=*': null } }))
      .client()
      .search('Law', '@attr 1=4 @attr 4=1 "a b"');
    expect(seen).toEqual(['alma.title = "a b"']);
  });

  test.each([
    [16, [114, 'why']],
    [13, [3, expect.stringContaining('SRU diagnostic 13')]],
    [235, [235, 'Law']],
    [3, [2, 'Law refused our login']],
  ])('has its diagnostic %i mapped to Bib-1', async (number, expected) => {
    const { search } = (await before(await mockSru(() => refused(number)))).client();
    expect(await refusalOf(search('Law', 'x'))).toEqual(expected);
  });
});
