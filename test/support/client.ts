import { expect } from 'vitest';
import { connect } from '../../core/client/connect.js';
import { idOf } from './catalog.js';
import { scratchDirectory, zedgate } from './processes.js';

export async function all(records) {
  const list = [];
  for await (const record of records) list.push(record);
  return list;
}

export const ids = (records) => records.map((record) => idOf(record.marc()));

/** Runs `zedgate client` with these commands on its standard input. */
export async function shell(commands: string[], { args = [] as string[], cwd = scratchDirectory() } = {}) {
  const result = await zedgate(['client', ...args], { input: commands.join('\n'), cwd });
  const numbers = (pattern) => [...result.stdout.matchAll(pattern)].map((match) => Number(match[1]));
  return { ...result, hits: numbers(/^Number of hits: (\d+)/gm), diagnostics: numbers(/^ +\[(\d+)\] /gm) };
}

export const failure = (code, message) => ({
  name: 'ClientError',
  code,
  message: expect.stringMatching(message),
});
export const fetchAll = async (zurl, options = {}) => all(await (await connect(zurl, options)).search('a'));
