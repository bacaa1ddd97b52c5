// Installs the packages that are missing, then builds.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function isInstalled([path, { version, optional }]) {
  if (path === '' || optional) return true;
  return existsSync(`${path}/package.json`) && readJson(`${path}/package.json`).version === version;
}

if (!Object.entries(readJson('package-lock.json').packages).every(isInstalled)) {
  console.error('Installing packages, once. It takes a few minutes if SQLite has to be compiled.');
  // Standard output is left to the command that was asked for, such as `npm pack`.
  execSync('npm ci --include=dev --no-audit --no-fund', { stdio: ['inherit', 2, 'inherit'] });
}
await import('./build.js');
