import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run, scratchDirectory } from './processes.js';

/**
 * Runs the real yaz-client. `before` are commands for before it connects, such as `auth` or `zversion`.
 * Gives its output, each search's hit count, each diagnostic's number, the records' bytes and its PDU log;
 * when `quiet`, for many records, only their bytes.
 */
export async function yazClient(
  zurl: string,
  commands: (string | Buffer)[],
  { before = [] as string[], args = [] as string[], quiet = false } = {},
) {
  const cwd = scratchDirectory();
  const lines = [...before, `open ${zurl}`, ...commands, 'quit'];
  const input = Buffer.concat(lines.flatMap((line) => [Buffer.from(line), Buffer.from('\n')]));
  const env = { ...process.env, HOME: cwd, LC_ALL: 'C.UTF-8' };
  const [program, ...flags] = quiet
    ? ['sh', '-c', 'exec yaz-client "$@" >/dev/null', 'sh']
    : ['yaz-client', '-a', 'pdus'];
  const { stdout, stderr } = await run(program, [...flags, '-m', 'records', ...args], { input, cwd, env });
  const file = (name) => (existsSync(join(cwd, name)) ? readFileSync(join(cwd, name)) : Buffer.alloc(0));
  const numbers = (pattern) => [...stdout.matchAll(pattern)].map((match) => Number(match[1]));
  return {
    output: stdout + stderr,
    hits: numbers(/^Number of hits: (\d+)/gm),
    diagnostics: numbers(/^ +\[(\d+)\] /gm),
    records: file('records'),
    pdus: file('pdus').toString(),
  };
}

export async function zoomsh(commands: string[]) {
  const { stdout, stderr } = await run('zoomsh', [...commands, 'quit']);
  return stdout + stderr;
}
