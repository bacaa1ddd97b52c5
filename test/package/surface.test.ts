import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { root, run } from '../support/processes.js';

it('keeps every export, type, flag and construct prop that has been released', async () => {
  const { stdout, stderr } = await run(process.execPath, [join(root, 'test/package/surface.js')]);
  expect(stderr).toBe('');
  const present = new Set(stdout.split('\n'));
  const released = readFileSync(join(root, 'test/package/surface.txt'), 'utf8').split('\n');
  expect(released.filter((line) => !present.has(line))).toEqual([]);
});
