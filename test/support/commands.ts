import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { scratchDirectory, zedgate } from './processes.js';
import { readAll } from './reading.js';

/** A scratch folder with these files in it, and `zedgate` run there with `storage` as its last arguments. */
export function workplace(files: Record<string, string | Uint8Array>, storage: string[] = []) {
  const cwd = scratchDirectory();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), content);
  }
  const command = (line: string, options = {}) =>
    zedgate([...line.split(' '), ...storage], { cwd, ...options });
  const heldIds = async () => (await readAll((await command('export')).bytes)).ids.sort();
  return { cwd, command, heldIds };
}
