import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const bin = join(root, 'dist/core/cli/main.js');
export const samplePath = join(root, 'examples/sample-catalog.mrc');

const directories: string[] = [];
afterAll(() => {
  for (const directory of directories) rmSync(directory, { recursive: true, force: true });
});

/** Removed when the test file ends. */
export function scratchDirectory() {
  directories.push(mkdtempSync(join(tmpdir(), 'zedgate-')));
  return directories.at(-1) as string;
}

/** Runs a program to its end without blocking this process, which may be its server. */
export async function run(command, args: string[] = [], { input = '' as string | Buffer, ...options } = {}) {
  const child = spawn(command, args, options);
  const [out, err]: Buffer[][] = [[], []];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  child.stdin.on('error', () => undefined).end(input);
  const [status] = await once(child, 'close');
  const bytes = Buffer.concat(out);
  return { status, bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() };
}

export const zedgate = (args: string[], options = {}) => run(process.execPath, [bin, ...args], options);

/** Starts a program and waits until its output matches `ready`. */
export async function start(command, args: string[], ready: RegExp, options = {}) {
  const child = spawn(command, args, options);
  const exited = once(child, 'close');
  let output = '';
  const match = await new Promise<RegExpExecArray>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        output += chunk;
        const found = ready.exec(output);
        if (found) resolve(found);
      });
    }
    exited.then(() => reject(new Error(`${command} ended before it was ready:\n${output}`)), reject);
  });
  return {
    child,
    match,
    output: () => output,
    async stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      return (await exited)[0];
    },
  };
}

/** `zedgate serve` on a free port. */
export async function serve(args: string[]) {
  const server = await start(
    process.execPath,
    [bin, 'serve', ...args, 'tcp:127.0.0.1:0'],
    /tcp:127\.0\.0\.1:(\d+)\s/,
  );
  return { ...server, port: Number(server.match[1]) };
}
