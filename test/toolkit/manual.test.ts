import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, it } from 'vitest';
import { root, run, scratchDirectory } from '../support/processes.js';
import { docBlocks, manual } from './doc-blocks.js';
import { elements, serveScript } from './support.js';

const folder = scratchDirectory();
mkdirSync(join(folder, 'node_modules'));
symlinkSync(root, join(folder, 'node_modules/zedgate'));

function script(name, code) {
  writeFileSync(join(folder, name), code);
  return join(folder, name);
}

it('begins with a server of under twenty lines, and its other examples print what they say', {
  timeout: 600_000,
}, async () => {
  const [server, ...others] = docBlocks('js');
  expect(server.split('\n').length).toBeLessThan(20);
  const { port, sru } = await serveScript(script('server.mjs', server));
  const found = await sru({ query: 'mi', recordSchema: 'dc' }, { database: 'Default' });
  expect(elements(found, 'title')).toEqual(['Middlemarch', 'The mill on the Floss']);

  for (const code of [...others, ...docBlocks('ts')]) {
    const runnable = transformSync(code.replace(/\b2100\b/g, String(port)), { loader: 'ts' }).code;
    const { stdout, stderr } = await run(process.execPath, [script('example.mjs', runnable)]);
    expect((stdout + stderr).trimEnd(), code).toBe((code.match(/(?<=^\/\/ → ).*/gm) ?? []).join('\n'));
  }
});

it('names every export', () => {
  const lists = readFileSync(join(root, 'core/index.ts'), 'utf8').match(/(?<=\{)[^}]+/g);
  const names = lists.flatMap((list) => list.match(/\w+/g)).filter((name) => name !== 'type');
  expect(names.filter((name) => !new RegExp(`\`${name}\\b`).test(manual))).toEqual([]);
});
