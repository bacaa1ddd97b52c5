import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { bin, samplePath, scratchDirectory, serve, zedgate } from '../support/processes.js';
import { describeWith, yaz } from '../support/tools.js';
import { associate, dial, eventually, pdus } from '../support/wire.js';
import { yazClient } from '../support/yaz.js';

const data = scratchDirectory();
const session = [pdus.init(), pdus.search('froken'), pdus.close()];
const answers = ['accepted', '1 hits', 'close finished'];

beforeAll(() => zedgate(['load', samplePath, '--data', data]));

async function serving(...args: string[]) {
  const server = await serve(['--data', data, ...args]);
  onTestFinished(() => void server.stop());
  return server;
}

describe('zedgate serve says', () => {
  test('how to connect, and what it serves', async () => {
    const { output, port } = await serving();
    await eventually(() => expect(output()).toMatch(/Databases: Default \(\d+ records\)/));
    expect(output()).toContain(`yaz-client 127.0.0.1:${port}/Default\n`);
    const [sru, page] = output().match(/http:\S+/g);
    expect(await (await fetch(sru)).text()).toContain('explainResponse');
    expect((await fetch(page, { headers: { accept: 'text/html' } })).status).toBe(200);
  });

  test('that the catalog is empty', async () => {
    const { output } = await serving('--data', scratchDirectory());
    await eventually(() => expect(output()).toContain('The catalog is empty'));
  });

  test('that a database needs a reindex, and that a virtual host is unused', async () => {
    const config = join(scratchDirectory(), 'c.yaml');
    writeFileSync(
      config,
      'indexes: { title: { from: "245 $a" } }\nhosts: [{ listener: "tcp:@:9", databases: X }]',
    );
    const { output } = await serving('-c', config);
    await eventually(() => expect(output()).toMatch(/Default was indexed .* "zedgate reindex"/));
    expect(output()).toContain('The virtual host for tcp:@:9 is unused');
  });

  test("what becomes of YAZ's process flags", async () => {
    const { output, port } = await serving('-S', '-T', '-1', '-D', '-zK', '-d', 'z', '-m', '%c', '-r', '9');
    for (const flag of 'T1DzKdmr') expect(output()).toContain(`-${flag} has no effect: `);
    expect(await dial(port).ask(...session)).toEqual(answers);
  });

  test.each([
    [['--processes', '0'], 'Expected a whole number from 1 to 999'],
    [['tcp:a b'], 'is not a listener such as'],
    [['ssl:127.0.0.1:0'], 'needs a certificate and key (-C)'],
    [['-C', samplePath, 'ssl:127.0.0.1:0'], 'the certificate or key is not usable'],
    [[`unix:${samplePath}`], 'the address is in use'],
    [['-w', join(data, 'none')], '-w: ENOENT'],
    [['-l', join(data, 'none/log')], '-l: ENOENT'],
    [['-u', 'no-such-user'], '-u: there is no user "no-such-user"'],
    [['-t', 'soon'], 'Expected a number'],
    [['-v', 'loud'], 'Expected none, error, warn, info or debug'],
    [['-i'], 'takes no listener'],
  ])('what is wrong with %s', async (args, message) => {
    const { status, stderr } = await zedgate(['serve', '--data', data, 'tcp:127.0.0.1:0', ...args]);
    expect([status, stderr]).toEqual([1, expect.stringContaining(message)]);
    expect(stderr).not.toContain('    at ');
  });
});

test.each(['SIGTERM', 'SIGINT'])('%s sends Close (shutdown) and ends the process', async (signal) => {
  const pidFile = join(scratchDirectory(), 'pid');
  const server = await serving('-p', pidFile);
  expect(Number(readFileSync(pidFile, 'utf8'))).toBe(server.child.pid);
  // This client never closes its side.
  const client = await associate(server.port, {}, { allowHalfOpen: true });
  expect(await server.stop(signal)).toBe(0);
  expect([await client.read(), existsSync(pidFile)]).toEqual([['close shutdown'], false]);
});

describe('the logs', () => {
  test('go to files under -w, keep client text as text, and are reopened on SIGHUP', async () => {
    const directory = scratchDirectory();
    const read = (name) => readFileSync(join(directory, name), 'utf8');
    const server = await serving('-w', directory, '-l', 'log', '-a', 'pdus');
    const term = 'a\n{"level":"error"}\x1b[2J\x9b\u202e';
    const client = await associate(server.port, { implementationName: term });
    await client.ask(pdus.search(term.replace('\x1b', '')));
    const lines = read('log')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines.map(({ msg }) => msg)).toEqual(['started', 'init', 'search']);
    expect(lines[1]).toMatchObject({ peer: '127.0.0.1', client: { name: term } });
    expect(lines[2]).toMatchObject({ databases: ['Default'], hits: 0 });
    expect(read('pdus')).toMatch(/from 127.0.0.1 #1\nsearchRequest {.*general "a\\n{.*to .*resultCount 0/s);
    expect(read('log') + read('pdus')).toMatch(/^[ -~\n]+$/);

    renameSync(join(directory, 'log'), join(directory, 'log.1'));
    server.child.kill('SIGHUP');
    await eventually(() => read('log'));
    await client.ask(pdus.search('froken'));
    expect(read('log')).toContain('"query":"froken"');
  });

  test.each([
    [[], false, true],
    [['-v', 'none'], false, false],
    [['-v', 'log,request,-malloc'], true, true],
  ])('with %j: requests %s, refusals %s', async (args, requests, refusals) => {
    const server = await serving(...args);
    await dial(server.port).ask(pdus.init(), pdus.search('froken'), Buffer.from('?'));
    await server.stop();
    expect(['froken', 'protocolError'].map((word) => server.output().includes(word))).toEqual([
      requests,
      refusals,
    ]);
  });
});

describeWith([yaz], 'limits from flags', () => {
  test('-k bounds the message size, and -t the idle time', async () => {
    const { port } = await serving('-k', '2', '-t', '0.02');
    const { pdus: log, output } = await yazClient(`127.0.0.1:${port}`, ['wait_response']);
    expect(log).toMatch(/initResponse {.*preferredMessageSize 2048\s+maximumRecordSize 2048/s);
    expect(output).toContain('limits.idleSeconds is 1.2');
  });
});

test('-u gives up root before the catalog is opened, or says that it cannot', async () => {
  const args = ['serve', '-u', '54321', '--data', join(data, 'inner'), 'tcp:127.0.0.1:0'];
  const { status, stderr } = await zedgate(args);
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(process.getuid() === 0 ? /EACCES/ : /only root/),
  ]);
});

describe('-i serves one connection', () => {
  const args = [bin, 'serve', '--data', data, '-i', '-v', 'all', '-S'];

  test('on a socket that is also standard error, as from inetd', async () => {
    const inetd = createServer({ pauseOnConnect: true }).listen(0, '127.0.0.1');
    await once(inetd, 'listening');
    const client = dial(connect(inetd.address().port, '127.0.0.1'));
    const [socket] = await once(inetd, 'connection');
    const exited = once(spawn(process.execPath, args, { stdio: [socket, socket, socket] }), 'exit');
    socket.destroy();
    inetd.close();
    client.send(...session);
    expect(await client.read()).toEqual(answers);
    expect(await exited).toEqual([0, null]);
  });

  test('on pipes', async () => {
    const input = 'GET /Default?query=froken HTTP/1.1\r\n\r\n';
    const { status, stdout } = await zedgate(args.slice(1), { input });
    expect([status, stdout]).toEqual([0, expect.stringMatching(/^HTTP\/1.1 200 .*numberOfRecords>1</s)]);
  });
});
