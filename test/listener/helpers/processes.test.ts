import { execFileSync } from 'node:child_process';
import { constants, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { expect, test } from 'vitest';
import { hashPassword } from '../../../core/backend/front/access.js';
import { mockCirculation } from '../../support/circulation.js';
import { scratchDirectory } from '../../support/processes.js';
import { describeWith, program, yaz } from '../../support/tools.js';
import { associate, dial, dialText, eventually, pdus } from '../../support/wire.js';
import { yazClient } from '../../support/yaz.js';
import { busyServer, connectionTo, get, getFrom, searching } from './support.js';

/** Associations that the helper has accepted, since the first process is stopped meanwhile. */
async function associationsOfHelper(server, count) {
  server.child.kill('SIGSTOP');
  const clients = await Promise.all(Array.from({ length: count }, () => associate(server.port)));
  server.child.kill('SIGCONT');
  return clients;
}

test('a helper accepts and serves local clients without the first process', async () => {
  const server = await busyServer();
  await server.startHelper();
  const clients = await associationsOfHelper(server, 8);
  server.child.kill('SIGSTOP');
  for (const client of clients)
    expect(await client.ask(pdus.search('common'), pdus.present({ resultSetStartPoint: 150 }))).toEqual([
      '300 hits',
      'record r149',
    ]);
  server.child.kill('SIGCONT');
  await eventually(() => expect(server.logged('present')).toHaveLength(8));
});

test('no byte is lost in either process, over TCP or a socket file', async () => {
  const path = join(scratchDirectory(), 'socket');
  const server = await busyServer({ args: ['--processes', '2', `unix:${path}`] });
  const pid = await server.startHelper();
  const visit = async (number) => {
    const client = dial(number % 2 ? connect(path) : server.port);
    // The requests come with the connection, and with the end of the input.
    client.socket.end(Buffer.concat([pdus.init(), pdus.search(`word${number}`), pdus.present()]));
    expect(await client.read()).toEqual(['accepted', '1 hits', `record r${number}`]);
  };
  for (let round = 0; round < 300; round += 30)
    await Promise.all(Array.from({ length: 30 }, (_, at) => visit(round + at)));
  expect(await getFrom(pid, () => connect(path), searching('common'))).toContain('numberOfRecords>300<');
});

test("SRU's kept sets are read in any process", async () => {
  const server = await busyServer();
  const pids = [await server.startHelper(), server.child.pid];
  const open = server.port;
  for (const [maker, reader] of [pids, pids.toReversed()]) {
    const [, id] = /resultSetId>(\w+)</.exec(
      await getFrom(maker, open, searching('common', '&resultSetTTL=60')),
    );
    const deep = searching(`cql.resultSetId%3D${id}`, '&startRecord=150&maximumRecords=1');
    expect(await getFrom(reader, open, deep)).toMatch(/numberOfRecords>300<.*>r149</s);
  }
});

test('the metrics are summed over the processes, whichever is asked', async () => {
  const server = await busyServer();
  const pids = [await server.startHelper(), server.child.pid];
  for (let count = 0; count < 10; count++) await get(server.port, searching('word1'));
  for (const pid of pids) {
    const lines = (await getFrom(pid, server.port, '/-/metrics')).split('\n');
    expect(lines).toContain('zedgate_requests_total{protocol="sru",operation="search"} 10');
    expect(lines).toContain('zedgate_processes 2');
    expect(await getFrom(pid, server.port, '/-/health')).toMatch(/^HTTP\/1.1 200/);
  }
});

test('the processes share the answers of a circulation system, and its bound', async () => {
  const mock = await mockCirculation('koha', {
    1: [{ barcode: 'LIVE1' }],
    2: [{ barcode: 'LIVE2' }],
    3: [{ barcode: 'LIVE3' }],
  });
  const circulation = {
    ...mock.settings,
    recordKey: '035 $a',
    callsPerDay: 2,
    cacheSeconds: 3600,
    seconds: 10,
  };
  const server = await busyServer({ config: { databases: { Default: { circulation } } } });
  const [helper, first] = [await server.startHelper(), server.child.pid];
  expect(mock.requests).toEqual([]);
  const found = [];
  for (const [pid, at] of [
    [helper, 1],
    [first, 1],
    [first, 2],
    [helper, 3],
    [first, 3],
  ])
    found.push((await getFrom(pid, server.port, searching(`word${at}`))).includes(`LIVE${at}`));
  expect([found, mock.requests.length]).toEqual([[true, true, true, false, false], 2]);
  const lines = (await getFrom(helper, server.port, '/-/metrics')).split('\n');
  for (const line of [
    'up{database="Default"} 1',
    'calls_total{database="Default"} 2',
    'records_total{database="Default",answer="live"} 2',
  ])
    expect(lines).toContain(`zedgate_circulation_${line}`);
});

test('an HTTP connection from before a helper is closed after its next answer', async () => {
  const server = await busyServer();
  const request = `GET ${searching('common')} HTTP/1.1\r\n\r\n`;
  const client = dialText(server.port, request);
  await eventually(() => expect(client.received()).toContain('</zs:searchRetrieveResponse>'));
  await server.startHelper();
  client.socket.write(request);
  expect(await client.over).toMatch(/Connection: keep-alive.*Connection: close.*numberOfRecords>300</s);
});

test('failed logins are counted together', async () => {
  const server = await busyServer({ config: { users: { ann: { password: await hashPassword('right') } } } });
  const pids = [await server.startHelper(), server.child.pid];
  const login = `Authorization: Basic ${btoa('ann:wrong')}\r\n`;
  const guess = async (pid) => {
    const socket = await connectionTo(pid, server.port);
    expect(await get(socket, searching('common'), login)).toMatchObject({
      pid,
      text: expect.stringMatching(/^HTTP\/1.1 401/),
    });
  };
  for (let count = 0; count < 7; count++) await guess(pids[count % 2]);
  const failedAt = Date.now();
  await guess(pids[1]);
  // Counted apart, neither process would have reached the five that are free.
  expect(Date.now() - failedAt).toBeGreaterThan(700);
  await Promise.all([1, 2].map(() => associate(server.port, { login: 'ann/right' })));
});

test.each(['associations', 'associationsPerAddress'])('limits.%s is exact across processes', async (name) => {
  const server = await busyServer({ config: { limits: { [name]: 5 } } });
  await server.startHelper();
  await eventually(async () => {
    const clients = Array.from({ length: 30 }, () => dial(server.port));
    const outcomes = (await Promise.all(clients.map((client) => client.ask(pdus.init())))).flat();
    for (const client of clients) client.socket.destroy();
    expect(outcomes.sort()).toEqual([
      ...Array(5).fill('accepted'),
      ...Array(25).fill(`close resources limits.${name} is 5`),
    ]);
  });
});

test('short visits get one rate of requests between the processes', async () => {
  const server = await busyServer({ config: { limits: { requestsPerSecond: 40 } } });
  await server.startHelper();
  const startedAt = Date.now();
  let admitted = 0;
  while (Date.now() - startedAt < 4000) {
    const request = `GET ${searching('word1', '&maximumRecords=0')} HTTP/1.1\r\n\r\n`;
    const client = dialText(server.port, request.repeat(5));
    client.socket.end();
    admitted += (await client.over).match(/HTTP\/1.1 200/g)?.length ?? 0;
    await sleep(20);
  }
  // A second's worth may come at once, and each process may get that far ahead.
  expect(admitted).toBeLessThanOrEqual(40 * ((Date.now() - startedAt) / 1000 + 2));
  expect(admitted).toBeGreaterThan(40);
});

test.each(['SIGTERM', 'SIGKILL'])(
  'after %s to the first process, a helper says goodbye, ends and frees the port',
  async (signal) => {
    const server = await busyServer();
    await server.startHelper();
    const clients = await associationsOfHelper(server, 4);
    // The helper shares standard error, so this also waits for it.
    expect(await server.stop(signal)).toBe(signal === 'SIGTERM' ? 0 : null);
    const lasts = (await Promise.all(clients.map((client) => client.read()))).flat();
    expect(lasts).toEqual(Array(4).fill('close shutdown'));
    expect(server.logged('a helper process ended')).toEqual([]);
    await expect(associate(server.port)).rejects.toThrow('Init got: undefined');
  },
);

test('a helper that dies frees its places, and is replaced', async () => {
  const server = await busyServer({ config: { limits: { associations: 4 } } });
  const pid = await server.startHelper();
  const fill = async () => {
    const clients = [];
    while (clients.length < 4) clients.push(await eventually(() => associate(server.port)));
    return clients;
  };
  const clients = await fill();
  process.kill(pid, 'SIGKILL');
  await eventually(() =>
    expect(server.logged('a helper process ended')).toMatchObject([{ pid, reason: 'SIGKILL' }]),
  );
  for (const client of clients) client.socket.destroy();
  for (const client of await fill()) client.socket.destroy();
  await eventually(() => expect(server.logged('a helper process is serving')).toHaveLength(2));
});

test('a helper that is told to stop says goodbye, leaves the socket file, and is replaced', async () => {
  const path = join(scratchDirectory(), 'socket');
  const server = await busyServer({ args: ['--processes', '2', `unix:${path}`] });
  const pid = await server.startHelper();
  const [client] = await associationsOfHelper(server, 1);
  process.kill(pid, 'SIGTERM');
  expect(await client.read()).toEqual(['close shutdown']);
  await eventually(() => expect(server.logged('a helper process is serving')).toHaveLength(2));
  expect(server.logged('a helper process was stopped')).toMatchObject([{ level: 'info', pid }]);
  const next = server.logged('a helper process is serving')[1].pid;
  expect(await getFrom(next, () => connect(path), searching('common'))).toContain('numberOfRecords>300<');
});

/** Two clients search for long enough to call for a helper several times over. */
async function workFor(server, isEnough = () => true) {
  const clients = [await associate(server.port), await associate(server.port)];
  for (let turn = 0; turn < 30 || !isEnough(); turn++) {
    for (const client of clients) expect(await client.ask(pdus.search('common'))).toEqual(['300 hits']);
    await sleep(50);
  }
}

test('a server whose helper cannot start goes on alone, and tries again less and less often', async () => {
  const mended = join(scratchDirectory(), 'mended');
  const preload = `
    import { existsSync } from 'node:fs';
    if (process.send && !existsSync(${JSON.stringify(mended)})) process.exit(3);`;
  const server = await busyServer({ preload });
  await workFor(server, () => server.logged('a helper').length > 1);
  expect(server.logged('a helper').slice(0, 2)).toMatchObject(
    [1, 2].map((retrySeconds) => ({ level: 'warn', reason: 'exit status 3', retrySeconds })),
  );
  writeFileSync(mended, '');
  await eventually(() => expect(server.logged('a helper process is serving')).toHaveLength(1));
});

test('one client at a time calls for no helper', async () => {
  const server = await busyServer();
  for (let turn = 0; turn < 30; turn++) {
    const client = await associate(server.port);
    expect([...(await client.ask(pdus.search('word1'))), ...(await client.ask(pdus.present()))]).toEqual([
      '1 hits',
      'record r1',
    ]);
    client.socket.end();
    await client.read();
    await sleep(50);
  }
  expect(server.logged('starting a helper')).toEqual([]);
});

test.each([[['--processes', '1']], [['--processes', '2', '-S']], [['--processes', '2', '-a', '-']]])(
  'with %j there is no helper',
  async (args) => {
    const server = await busyServer({ args });
    await workFor(server);
    expect(server.logged('starting a helper')).toEqual([]);
  },
);

test('on Windows, --processes gives a note and one process serves', async () => {
  const preload = `
    import 'node:child_process';
    Object.defineProperty(process, 'platform', { value: 'win32' });`;
  const server = await busyServer({ preload });
  await workFor(server);
  expect(server.output()).toContain('--processes has no effect on Windows');
  expect(server.logged('starting a helper')).toEqual([]);
});

test.runIf(process.platform === 'linux')(
  'the listening socket does not block after a helper is started, though macOS makes it so',
  async () => {
    const preload = `
      import children from 'node:child_process';
      import { syncBuiltinESMExports } from 'node:module';
      import { Server } from 'node:net';
      children.fork = () => {
        const { _handle } = process._getActiveHandles().find((handle) => handle instanceof Server);
        _handle.setBlocking(true);
        // A real helper would undo it, but only once it has started.
        return children.spawn('true', { stdio: ['ignore', 'ignore', 'ignore', 'ipc'] }).on('exit', () => console.log('descriptor', _handle.fd));
      };
      syncBuiltinESMExports();`;
    const server = await busyServer({ preload });
    const descriptor = () => /^descriptor (\d+)/m.exec(server.output())?.[1];
    await workFor(server, () => descriptor() !== undefined);
    const [, flags] = /^flags:\s+(\d+)/m.exec(
      readFileSync(`/proc/${server.child.pid}/fdinfo/${descriptor()}`, 'utf8'),
    );
    expect(Number.parseInt(flags, 8) & constants.O_NONBLOCK).toBe(constants.O_NONBLOCK);
  },
);

describeWith([yaz, program('openssl', 'apt-get install openssl')], 'over TLS', () => {
  test('a helper serves HTTPS and yaz-client', async () => {
    const pem = join(scratchDirectory(), 'server.pem');
    const subject = ['-subj', '/CN=localhost', '-keyout', pem, '-out', pem];
    execFileSync('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', ...subject], {
      stdio: 'ignore',
    });
    const server = await busyServer({ args: ['--processes', '2', '-C', pem, 'ssl:0'] });
    const pid = await server.startHelper();
    const port = Number(/ssl:127\.0\.0\.1:(\d+)/.exec(server.output())[1]);
    const open = () => connectTls({ port, host: '127.0.0.1', rejectUnauthorized: false });
    expect(await getFrom(pid, open, searching('common'))).toContain('numberOfRecords>300<');
    const session = () => yazClient(`ssl:127.0.0.1:${port}/Default`, ['find common', 'show 150']);
    for (const { records } of await Promise.all(Array.from({ length: 6 }, session)))
      expect(records.toString()).toContain('word149');
  });
});

test('a helper warms up on no database that would have it call another server', async () => {
  const mock = await mockCirculation('koha', {});
  const circulation = { ...mock.settings, recordKey: '035 $a' };
  const server = await busyServer({ config: { databases: { Default: { circulation }, Staff: {} } } });
  await server.startHelper();
  await eventually(() => expect(server.logged('a helper process has warmed up')).toHaveLength(1));
  expect(mock.requests).toEqual([]);
});

test('a helper warms up with searches of its own, which are neither logged nor counted', async () => {
  const server = await busyServer({ config: { databases: { Default: { restricted: true }, Staff: {} } } });
  await server.startHelper();
  await eventually(() => expect(server.logged('a helper process has warmed up')).toHaveLength(1));
  expect(server.logged('a helper process has warmed up')[0].searches).toBeGreaterThan(0);
  expect((await get(server.port, '/-/metrics')).text).toContain(
    `zedgate_requests_total{protocol="z3950",operation="search"} ${server.logged('search').length}\n`,
  );
  expect(server.logged('present')).toEqual([]);
});
