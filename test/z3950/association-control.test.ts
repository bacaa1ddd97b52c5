import { describe, expect, test } from 'vitest';
import { scriptedServer } from '../support/scripted-server.js';
import { associate, eventually, pdus } from '../support/wire.js';

const { search, present, cancel } = pdus;

async function open({ concurrent = false, limits = {} } = {}) {
  const server = await scriptedServer({ limits });
  const searches = (count) => eventually(() => expect(server.called('search')).toHaveLength(count));
  return { server, searches, client: await associate(server.port, { concurrent }) };
}

describe.each([false, true])('with concurrent operations %s', (concurrent) => {
  test('a cancel ends a running search, and the old set of its name answers no more', async () => {
    const { server, client, searches } = await open({ concurrent });
    await client.ask(search('fox'), search('owl', { set: 'other' }));
    client.send(search('slow'));
    await searches(3);
    expect(await client.ask(cancel())).toEqual(['[105]']);
    expect(
      server
        .called('search')
        .map(({ signal }) => signal.aborted)
        .at(-1),
    ).toBe(true);

    // The backend finishes it all the same.
    server.release();
    expect(await client.ask(present(), search('@default', { set: 'x' }), present({ set: 'other' }))).toEqual([
      '[30] default',
      '[30] default',
      'record owl',
    ]);
    expect(await client.ask(search('hare', { replaceIndicator: false }), present())).toEqual([
      '4 hits',
      'record hare',
    ]);
  });

  test('a cancel right behind its search is obeyed, and one that comes too late is ignored', async () => {
    const { client } = await open({ concurrent });
    client.send(search('slow', { ref: 'a' }), cancel({ ref: 'a' }), search('fox'));
    expect((await client.read(2)).sort()).toEqual(['3 hits', 'a: [105]']);
    client.send(cancel(), present());
    expect(await client.read(1)).toEqual(['record fox']);
  });

  test.each([undefined, 'same'])('requests with the reference id %s keep their order', async (ref) => {
    const { server, client, searches } = await open({ concurrent });
    client.send(search('slow', { set: 'a', ref }), search('fox', { set: 'b', ref }));
    await searches(1);
    server.release();
    expect(await client.read(2)).toEqual(
      ['4 hits', '3 hits'].map((line) => (ref ? `${ref}: ${line}` : line)),
    );
  });

  test('a long pipeline through one set comes out right', async () => {
    const { client } = await open({ concurrent });
    const words = Array.from({ length: 300 }, (_, n) => `w${n}`);
    const requests = words.flatMap((word) => [search(word, { ref: word }), present({ ref: `p${word}` })]);
    expect(await client.ask(...requests)).toEqual(
      words.flatMap((word) => [`${word}: ${word.length} hits`, `p${word}: record ${word}`]),
    );
  });

  test('a search that is out of time is refused, whatever the backend does', async () => {
    const { server, client } = await open({ concurrent, limits: { querySeconds: 0.3 } });
    expect(await client.ask(search('fox'), search('slow'), present())).toEqual([
      '3 hits',
      '[31] limits.querySeconds is 0.3',
      '[30] default',
    ]);
    expect(server.called('search')[1].signal.aborted).toBe(true);
  });
});

test('without concurrent operations, distinct reference ids change nothing', async () => {
  const { server, client, searches } = await open();
  client.send(search('slow', { set: 'a', ref: 'a' }), search('fox', { set: 'b', ref: 'b' }));
  await searches(1);
  server.release();
  expect(await client.read(2)).toEqual(['a: 4 hits', 'b: 3 hits']);
});

describe('concurrent operations', () => {
  test('overtake a slow one, unless they need its set', async () => {
    const { server, client } = await open({ concurrent: true });
    const cclOfSet = { kind: 'type2', value: Buffer.from('set=a') };
    client.send(
      search('slow', { set: 'a', ref: '1' }),
      present({ set: 'a', ref: '2' }),
      search('@a', { set: 'b', ref: '3' }),
      search('fox', { set: 'c', ref: '4' }),
      present({ set: 'c', ref: '5' }),
      search('', { set: 'd', ref: '6', query: cclOfSet }),
    );
    expect(await client.read(2)).toEqual(['4: 3 hits', '5: record fox']);
    const releasing = setInterval(server.release, 10);
    const rest = await client.read(4).finally(() => clearInterval(releasing));
    expect(rest.sort()).toEqual(['1: 4 hits', '2: record slow', '3: 4 hits', '6: 4 hits']);
  });

  test('are cancelled one by one, each with its own signal', async () => {
    const { server, client, searches } = await open({ concurrent: true });
    client.send(search('slow', { set: 'a', ref: 'a' }), search('slower', { set: 'b', ref: 'b' }));
    await searches(2);
    expect(await client.ask(cancel({ ref: 'b' }))).toEqual(['b: [105]']);
    expect(server.called('search').map(({ signal }) => signal.aborted)).toEqual([false, true]);
    server.release();
    expect(await client.read(1)).toEqual(['a: 4 hits']);
  });

  test('wait for a place in a burst, and are refused when none comes free', async () => {
    const { client } = await open({ concurrent: true, limits: { requestsInFlight: 2 } });
    const burst = (word, count) =>
      Array.from({ length: count }, (_, n) => search(word, { set: `${n}`, ref: `r${n}` }));
    expect((await client.ask(...burst('fox', 50))).filter((line) => line.endsWith('3 hits'))).toHaveLength(
      50,
    );
    client.send(...burst('slow', 3));
    expect(await client.read(1)).toEqual(['r2: [31] limits.requestsInFlight is 2']);
  });
});

test('a signal on which a backend has left a listener is not given out again', async () => {
  const { server, client } = await open();
  await client.ask(search('fox'));
  const { search: scripted } = server.methods;
  server.methods.search = (request) => {
    server.calls.at(-1).signal.addEventListener('abort', () => undefined);
    return scripted(request);
  };
  await client.ask(search('fox'), search('fox'));
  const [first, second, third] = server.called('search').map(({ signal }) => signal);
  expect(second).toBe(first);
  expect(third).not.toBe(second);
});
