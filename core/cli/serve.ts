import { Command } from 'commander';
import { pino } from 'pino';
import { catalogBackend } from '../backend/catalog/backend.js';
import { loadConfig } from '../config/file.js';
import { defaultListener } from '../listener/address.js';
import { Listener } from '../listener/listener.js';
import { MemoryResultSets } from '../result-sets/memory.js';
import { openCatalog, type StorageOptions, withStorageOptions } from './storage.js';

async function serve(addresses: string[], options: StorageOptions): Promise<void> {
  const config = loadConfig(options.config);
  const catalog = await openCatalog(options, config);
  const backend = catalogBackend({ catalog, config, resultSets: new MemoryResultSets(config.limits) });
  const listener = new Listener({ backend, config, log: pino(process.stderr) });
  for (const address of addresses.length > 0 ? addresses : [defaultListener]) {
    console.log(`Listening on ${await listener.listen(address)}`);
  }
  const stop = (): void => void listener.close().then(() => catalog.close());
  process.once('SIGINT', stop).once('SIGTERM', stop);
}

export const command = withStorageOptions(new Command('serve'))
  .description('serve the catalog over Z39.50 and SRU')
  .argument('[listener...]', `where to listen (default: ${defaultListener})`)
  .action(serve);
