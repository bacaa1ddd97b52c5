import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { serve, zedgate } from '../support/processes.js';
import { registerSuites, type Target, writeDeployment } from './deployment.js';

const target = { engine: 'sqlite' } as Target;
let server: Awaited<ReturnType<typeof serve>>;

beforeAll(async () => {
  const { directory, configPath, files } = writeDeployment();
  const storage = ['--data', join(directory, 'data'), '-c', configPath];
  for (const { database, path } of files) {
    const { status, stderr } = await zedgate(['load', path, '--db', database, ...storage]);
    expect(status, stderr).toBe(0);
  }
  server = await serve(storage);
  target.port = server.port;
  target.sruUrl = `http://127.0.0.1:${server.port}`;
  target.orders = async () => {
    const { stdout } = await zedgate(['orders', '--json', '--data', join(directory, 'data')]);
    return stdout.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));
  };
});

afterAll(() => server?.stop());

registerSuites(target);
