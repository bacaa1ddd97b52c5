import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { scriptedServer } from '../support/scripted-server.js';
import { associate, dialText, eventually, pdus } from '../support/wire.js';

// Together, the responses are several times what the kernel buffers.
const count = 2000;
const word = 'x'.repeat(9000);
const presents = Array(count).fill(pdus.present());

async function expectStalled(server, name) {
  await eventually(async () => {
    const before = server.called(name).length;
    await setTimeout(200);
    expect(before).toBeGreaterThan(0);
    expect(server.called(name)).toHaveLength(before);
  });
  expect(server.called(name).length).toBeLessThan(count);
}

async function deafClient(limits = {}) {
  const server = await scriptedServer({ limits });
  const client = await associate(server.port);
  await client.ask(pdus.search(word));
  client.socket.pause();
  client.send(...presents);
  return { server, client };
}

test('a Z39.50 client that stops reading is served no further until it reads again', async () => {
  const { server, client } = await deafClient();
  await expectStalled(server, 'present');
  client.socket.resume();
  expect((await client.read(count)).filter((line) => line === `record ${word}`)).toHaveLength(count);
});

test('one that never reads again is ended', async () => {
  const { server, client } = await deafClient({ idleSeconds: 2 });
  await eventually(() => expect(server.lines.join()).toContain('limits.idleSeconds is 2'));
  expect(server.called('present').length).toBeLessThan(count);
  expect(server.called('close')).toHaveLength(1);
  client.socket.destroy();
});

test('an HTTP client that stops reading is served no further until it reads again', async () => {
  const server = await scriptedServer();
  server.methods.describe = async () => ({ databases: [{ name: 'Default', description: word }] });
  const client = dialText(server.port, 'GET /Default HTTP/1.1\r\n\r\n'.repeat(count));
  client.socket.pause();
  await expectStalled(server, 'describe');
  client.socket.resume().end();
  expect((await client.over).split('HTTP/1.1 200 ')).toHaveLength(count + 1);
});
