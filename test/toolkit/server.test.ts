import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { createServer } from '../../core/index.js';
import { entries, failingFetch, letters, logIn, reversing } from '../backend/handlers/support.js';
import { scratchDirectory } from '../support/processes.js';
import { elements, serveHandlers, sruDiagnostics } from './support.js';

describe("a user's server, over SRU", () => {
  it('runs init, the work and close for each request', async () => {
    const calls = [];
    const noted = (name, handler) => (request) => {
      calls.push(name);
      return handler?.(request);
    };
    const all = {
      ...letters,
      init: logIn,
      start: undefined,
      present: undefined,
      close: undefined,
      stop: undefined,
    };
    const { sru, server } = await serveHandlers(
      Object.fromEntries(Object.entries(all).map(([name, handler]) => [name, noted(name, handler)])),
    );
    expect(sruDiagnostics(await sru({ query: 'ab' }))).toEqual([3]);
    const headers = { authorization: `Basic ${btoa('ann:secret')}` };
    expect(elements(await sru({ query: 'ab' }, { headers }), 'text')).toEqual(['a', 'b']);
    await server.close();
    expect(calls).toEqual(['start', 'init', 'init', 'search', 'present', 'fetch', 'fetch', 'close', 'stop']);
  });

  it('keeps a set that has data, and promises no other', async () => {
    const search = vi.fn(letters.search);
    const { sru } = await serveHandlers({ ...letters, search, sort: reversing });
    const [id] = elements(await sru({ query: 'abc', resultSetTTL: 60, maximumRecords: 0 }), 'resultSetId');
    expect(elements(await sru({ query: `cql.resultSetId="${id}"`, startRecord: 2 }), 'text')).toEqual([
      'b',
      'c',
    ]);
    expect(elements(await sru({ query: `cql.resultSetId="${id}" sortby dc.title` }), 'text')).toEqual([
      'c',
      'b',
      'a',
    ]);
    expect(search).toHaveBeenCalledOnce();

    const bare = await serveHandlers({ search: () => ({ count: 1 }), fetch: () => ({ text: 'one' }) });
    const response = await bare.sru({ query: 'abc', resultSetTTL: 60 });
    expect(elements(response, 'text')).toEqual(['one']);
    expect(response).not.toContain('resultSetId');
  });

  it('scans and explains with the handlers, and refuses without them', async () => {
    const own = '<explain xmlns="http://explain.z3950.org/dtd/2.0/"><mine/></explain>';
    const explain = () => [
      { name: 'books', title: 'Our books' },
      { name: 'maps', explain: own },
    ];
    const { sru } = await serveHandlers({ ...letters, scan: () => ({ entries }), explain });
    expect(elements(await sru({ scanClause: 'dc.title=e' }), 'value')).toEqual(['emma', 'erewhon']);
    expect(await sru({})).toContain('Our books');
    expect(await sru({}, { database: 'maps' })).toContain('<mine/>');

    const bare = await serveHandlers(letters);
    expect(sruDiagnostics(await bare.sru({ scanClause: 'dc.title=e' }))).toEqual([4]);
    expect(sruDiagnostics(await bare.sru({ query: 'a sortby dc.title' }))).toEqual([80]);
    expect(await bare.sru({}, { database: '' })).toContain('<databaseInfo');
  });

  it('reports diagnostics, surrogate or not', async () => {
    const { sru } = await serveHandlers({ ...letters, fetch: failingFetch });
    const partly = await sru({ query: 'asa' });
    expect([elements(partly, 'text'), sruDiagnostics(partly)]).toEqual([['letter 1', 'letter 3'], [65]]);
    expect(sruDiagnostics(await sru({ query: 'af' }))).toEqual([2]);
    expect(await sru({ query: 'e' })).not.toContain('hunter2');
  });
});

it('listens on several addresses, says which one it cannot have, and can start again', async () => {
  const start = vi.fn();
  const { server, port } = await serveHandlers({ ...letters, start });
  const path = `unix:${join(scratchDirectory(), 'socket')}`;
  expect(await server.listen(path)).toEqual({ address: path });
  await expect(createServer(letters).listen(port)).rejects.toThrow(`127.0.0.1:${port}`);
  await server.close();
  await server.listen(0);
  expect(start).toHaveBeenCalledTimes(2);
});
