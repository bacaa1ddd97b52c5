import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { shell } from '../support/client.js';
import { startZtest } from '../support/peers.js';
import { bin, run, scratchDirectory } from '../support/processes.js';
import { describeWith, program, yaz } from '../support/tools.js';
import { yazClient } from '../support/yaz.js';

describeWith([yaz, program('yaz-ztest', 'apt-get install yaz')], 'with yaz-ztest', () => {
  const directory = scratchDirectory();
  let server: Awaited<ReturnType<typeof startZtest>>;
  let zurl: string;
  beforeAll(async () => {
    server = await startZtest(directory);
    zurl = `127.0.0.1:${server.port}/Default`;
  });
  afterAll(() => server?.stop());

  test("the transcript and the dump are yaz-client's", async () => {
    const commands = [
      'f 3',
      's',
      's 2+2',
      'ssub 2',
      'f 2',
      'status',
      'format opac',
      's 1',
      'format sutrs',
      's 1',
      'format xml',
      's 1',
      'setname',
    ];
    const cwd = scratchDirectory();
    const ours = await shell([...commands, 'quit'], { args: ['-m', 'dump', zurl], cwd });
    const theirs = await yazClient(zurl, commands);
    const lines = (text) =>
      text
        .replaceAll('Z> ', '')
        .split('\n')
        .filter((line) => !/^(Elapsed|See you|Record type|0\d{4}|$)/.test(line));
    expect(lines(ours.stdout)).toEqual(lines(theirs.output));
    expect(readFileSync(join(cwd, 'dump')).subarray(0, 2000)).toEqual(theirs.records.subarray(0, 2000));
  });

  test('it reads our orders, negotiation and attribute set', async () => {
    const { stdout } = await shell([
      'negcharset utf-8',
      `open ${zurl}`,
      'attributeset gils',
      'f @attr 1=4 2',
      'itemorder ill 1',
      'itemorder 2 2',
      's 1',
      'update replace r1',
    ]);
    expect(stdout.match(/Status: done\nTarget Reference: \d+/g)).toHaveLength(3);
    const log = readFileSync(join(directory, 'ztest.log'), 'utf8');
    expect(log).toMatch(
      /@attrset GILS @attr 1=4 2.*Decode ILL APDU OK.*Decode ItemRequest OK.*recordReplace.*USmarc.*366 bytes/s,
    );
  });

  test('responses can be awaited later', async () => {
    const { stdout, hits } = await shell(
      ['set_auto_wait off', 'f 4', 'f 5', 'status', 'wait_response 2', 's 5', 'w'],
      { args: [zurl] },
    );
    expect(hits).toEqual([4, 5]);
    expect(stdout).toMatch(/mediumSet.*hits: 4, setno 1.*hits: 5, setno 2.*nextResultSetPosition = 6/s);
  });

  test.each(['get 1.2', 'post 1.1', 'soap 2.0'])('sru %s', async (form) => {
    const commands = [
      `sru ${form}`,
      `open http://${zurl}`,
      'set_apdufile -',
      'querytype cql',
      'f 3',
      's 2',
      's',
      's 9',
      'scansize 1',
      'scan apple',
    ];
    const { stdout, hits, diagnostics } = await shell(commands);
    expect({ hits, diagnostics }).toEqual({ hits: [3], diagnostics: [61] });
    expect(stdout).toMatch(/pos=2 schema=.*pos=3 schema=.* apple \(3\)/s);
    expect(stdout).toContain(form.startsWith('get') ? 'GET http' : 'POST http');
  });

  describeWith([program('tmux', 'apt-get install tmux')], 'at a terminal', () => {
    test('there is completion, history without passwords, and Ctrl-C', async () => {
      const home = scratchDirectory();
      const tmux = (...args) =>
        run('tmux', ['-S', join(home, 'tmux'), ...args], { env: { ...process.env, HOME: home } });
      const type = async (keys: string[], expected: RegExp) => {
        await tmux('send-keys', ...keys);
        await vi.waitFor(
          async () => expect((await tmux('capture-pane', '-p')).stdout).toMatch(expected),
          60_000,
        );
      };
      await tmux(
        'new-session',
        '-d',
        '-y',
        '99',
        `for run in 1 2; do "${process.execPath}" "${bin}" client ${zurl}; echo left $?; done`,
      );
      try {
        await type([], /Z>/);
        await type(['queryt', 'Tab'], /Z> querytype/);
        await type(['pre', 'Tab'], /Z> querytype prefix/);
        await type(['Enter', 'find 12', 'Enter', 'auth ann/secret', 'Enter'], /hits: 12.*set to open/s);
        await type(['sleep 999', 'Enter'], /sleep 999\n/);
        await type(['C-c'], /Interrupted/);
        await type(['junk', 'C-c', 'C-d'], /left 0.*Z>/s);
        await type(['Up', 'Up', 'Enter'], /left 0.*Z> find 12.*hits: 12/s);
      } finally {
        await tmux('kill-server');
      }
      expect(readFileSync(join(home, '.zedgate_history'), 'utf8')).toBe(
        'querytype prefix\nfind 12\nsleep 999\nfind 12\n',
      );
    });
  });
});
