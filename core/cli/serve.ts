import { Command } from 'commander';
import { catalogBackend } from '../backend/catalog/backend.js';
import { type DatabaseInfo, reindexAdvice } from '../catalog/catalog.js';
import { orderFile } from '../catalog/orders.js';
import type { Config } from '../config/config.js';
import { type ServerFlags, withServerFlags } from './serve-flags.js';
import { runServer, type Served } from './serve-run.js';
import {
  openCatalog,
  openResultSets,
  type ResultSetOptions,
  type StorageOptions,
  withResultSetOptions,
  withStorageOptions,
} from './storage.js';

type ServeOptions = ServerFlags & StorageOptions & ResultSetOptions;

function notesOn(databases: readonly DatabaseInfo[]): string[] {
  const counts = databases.map(
    ({ name, records }) =>
      `${name} (${records.toLocaleString('en')} ${records === 1 ? 'record' : 'records'})`,
  );
  const isEmpty = databases.every(({ records }) => records === 0);
  return [
    isEmpty
      ? 'The catalog is empty. "zedgate load FILE" adds records, also while this runs.'
      : `Databases: ${counts.join(', ')}`,
    ...databases.filter(({ needsReindex }) => needsReindex).map(({ name }) => `${reindexAdvice(name)}.`),
  ];
}

async function openServed(options: ServeOptions, config: Config): Promise<Served> {
  const catalog = await openCatalog(options, config);
  try {
    const databases = await catalog.databases();
    const resultSets = await openResultSets(options, config);
    return {
      backend: catalogBackend({ catalog, config, resultSets, orders: orderFile(options.data) }),
      database: databases[0]?.name,
      notes: notesOn(databases),
      close: () => catalog.close(),
    };
  } catch (error) {
    await catalog.close();
    throw error;
  }
}

export const command = withServerFlags(withResultSetOptions(withStorageOptions(new Command('serve'))))
  .description('serve the catalog over Z39.50 and SRU')
  .action((addresses: string[], options: ServeOptions) =>
    runServer(addresses, options, (config) => openServed(options, config)),
  );
