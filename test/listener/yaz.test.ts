import { expect, test } from 'vitest';
import { scriptedServer } from '../support/scripted-server.js';
import { describeWith, yaz } from '../support/tools.js';
import { yazClient } from '../support/yaz.js';

describeWith([yaz], 'yaz-client, with a backend that is slow on demand', () => {
  test('cancels a running search', async () => {
    const { port } = await scriptedServer();
    const commands = ['setnames', 'find fox', 'cancel_find slow', 'wait_response', 'show 1', 'find hare'];
    const { hits, diagnostics } = await yazClient(`127.0.0.1:${port}`, commands);
    expect([hits, diagnostics]).toEqual([
      [3, 0, 4],
      [105, 30],
    ]);
  });

  test('gets a quick answer before a slow one', async () => {
    const { port } = await scriptedServer({ limits: { querySeconds: 2 } });
    const commands = ['set_auto_wait off', 'refid a', 'find slow', 'refid b', 'find fox', 'wait_response 2'];
    const before = ['options search present namedResultSets concurrentOperations'];
    const { hits, output } = await yazClient(`127.0.0.1:${port}`, commands, { before });
    expect(hits).toEqual([3, 0]);
    expect(output).toContain('limits.querySeconds is 2');
  });

  test('is told why an idle association ends', async () => {
    const { port } = await scriptedServer({ limits: { idleSeconds: 1 } });
    const { output } = await yazClient(`127.0.0.1:${port}`, ['wait_response']);
    expect(output).toContain('Reason: lack of activity, message: limits.idleSeconds is 1');
  });

  test('is slowed after failures over either protocol, and no log holds a password', async () => {
    const traced: string[] = [];
    const server = await scriptedServer({}, { logRequests: true, pduLog: (text) => traced.push(text) });
    const checkedAt: number[] = [];
    const { init } = server.methods;
    server.methods.init = (request) => {
      checkedAt.push(Date.now());
      return init(request);
    };
    const zurl = `127.0.0.1:${server.port}/Default`;
    const logIn = (auth) => yazClient(zurl, ['find fox'], { before: [`auth ${auth}`] });
    const basic = { authorization: `Basic ${btoa('ann:hunter2')}` };
    await Promise.all([
      ...['ann/hunter2', 'ann hunter2', 'ann staff hunter2', 'hunter2'].map(logIn),
      ...[1, 2, 3].map(() => fetch(`http://${zurl}?query=fox&x-password=hunter2`, { headers: basic })),
    ]);
    expect((await logIn('ann/right')).hits).toEqual([3]);

    expect(checkedAt.at(-1) - checkedAt[4]).toBeGreaterThanOrEqual(250 + 500 + 1000 - 10);
    const logs = [...server.lines, ...traced].join('');
    expect(logs).toContain('refused a login');
    expect(logs).toMatch(/userId "ann"\s+password \(hidden\)/);
    for (const password of ['hunter2', 'right', btoa('ann:hunter2'), Buffer.from('hunter2').toString('hex')])
      expect(logs).not.toContain(password);
  });
});
