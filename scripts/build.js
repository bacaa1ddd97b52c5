// Compiles the source into dist/.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const compiler = 'node_modules/typescript/bin/tsc';
if (!existsSync(compiler)) {
  // For a global install, npm prepares a git URL without the development dependencies.
  console.error(
    process.env.npm_config_global === 'true'
      ? 'npm cannot build zedgate for a global install. Run "npm pack URL", then "npm install -g" on the file that it makes.'
      : 'Building zedgate needs its development dependencies. Run "npm ci", and "npm prune --omit=dev" to drop them afterwards.',
  );
  process.exit(1);
}
rmSync('dist', { recursive: true, force: true });
// Types are checked by `npm run typecheck`; leaving that out makes `npm start` quick.
execFileSync(process.execPath, [compiler, '--noCheck'], { stdio: 'inherit' });
chmodSync('dist/core/cli/main.js', 0o755);
