import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run, scratchDirectory } from '../support/processes.js';
import type { Need } from '../support/tools.js';

export const registry: Need = {
  present:
    spawnSync('npm', ['view', 'commander', 'version', '--fetch-retries=0'], { timeout: 60_000 }).status === 0,
  howToGet: 'the npm registry: connect to the network',
};

/** npm runs each script through this. Native addons are copied from this checkout, since compiling takes minutes. */
const scriptShell = `#!/bin/sh
case "$npm_package_name" in
  better-sqlite3) mkdir -p build/Release && cp "$BUILT_SQLITE" build/Release/ ;;
  classic-level) ;;
  *) exec /bin/sh "$@" ;;
esac
`;

/** The environment of a user's shell: without this checkout's programs, or the settings of the npm that runs the tests. */
export function userEnvironment() {
  const shell = join(scratchDirectory(), 'shell');
  writeFileSync(shell, scriptShell, { mode: 0o755 });
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|VITEST|NODE_ENV)/.test(name),
  );
  return {
    ...Object.fromEntries(inherited),
    PATH: process.env.PATH.split(':')
      .filter((folder) => !folder.endsWith('node_modules/.bin'))
      .join(':'),
    BUILT_SQLITE: join(root, 'node_modules/better-sqlite3/build/Release/better_sqlite3.node'),
    CDK_VALIDATION: 'false',
    npm_config_script_shell: shell,
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
    npm_config_fund: 'false',
    npm_config_update_notifier: 'false',
  };
}

/** A new folder, and a way to run programs in it that throws if they fail. */
export function userFolder() {
  const folder = join(scratchDirectory(), 'a folder');
  mkdirSync(folder);
  const options = { cwd: folder, env: userEnvironment() };
  async function sh(command, ...args) {
    const { status, stdout, stderr } = await run(command, args, options);
    if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${stdout}${stderr}`);
    return stdout;
  }
  return { folder, options, sh };
}

/** The working tree as a clone would have it. Building there leaves alone the dist/ that other tests are using. */
export function freshCopy() {
  const copy = userFolder();
  const ignored = ['.git', '.cache', 'node_modules', 'dist', 'cdk.out', 'zedgate-data'];
  for (const name of readdirSync(root).filter((entry) => !ignored.includes(entry))) {
    cpSync(join(root, name), join(copy.folder, name), { recursive: true });
  }
  return copy;
}
