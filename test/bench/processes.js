import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const bin = fileURLToPath(new URL('../../dist/core/cli/main.js', import.meta.url));

/** Runs a program to its end. Gives its output and how long it took; throws if it fails. */
export async function timed(command, args, options = {}) {
  const started = performance.now();
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const [status] = await once(child, 'close');
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${output.slice(-2000)}`);
  return { output, seconds: (performance.now() - started) / 1000 };
}

// Linux's maxRSS starts from what the parent held when it forked; VmHWM is this program's alone.
const reportPeak = `data:text/javascript,${encodeURIComponent(`
  import { readFileSync } from 'node:fs';
  const own = () => /VmHWM:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  process.on('exit', () => console.error('peak', process.platform === 'linux' ? own() : process.resourceUsage().maxRSS));
`)}`;

/** Runs a zedgate command, and also gives the most memory that it held, threads included. */
export async function runMeasured(args) {
  const result = await timed(process.execPath, ['--import', reportPeak, bin, ...args]);
  return { ...result, peakBytes: 1024 * Number(/^peak (\d+)$/m.exec(result.output)[1]) };
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts a server with a loopback listener as its last argument, and waits until it accepts connections. */
export async function startServer(command, args, options = {}) {
  const port = await freePort();
  const startedAt = performance.now();
  const child = spawn(command, [...args, `tcp:127.0.0.1:${port}`], { stdio: 'ignore', ...options });
  const closed = once(child, 'close');
  for (let isOpen = false; !isOpen; ) {
    if (child.exitCode !== null || performance.now() - startedAt > 60_000)
      throw new Error(`${command} did not start`);
    const socket = connect(port, '127.0.0.1');
    isOpen = await once(socket, 'connect').catch(() => sleep(5));
    socket.destroy();
  }
  return { zurl: `127.0.0.1:${port}/Default`, startedAt, stop: () => child.kill() && closed };
}

export function sizeOf(directory) {
  return readdirSync(directory, { recursive: true }).reduce(
    (sum, name) => sum + statSync(join(directory, name)).size,
    0,
  );
}
