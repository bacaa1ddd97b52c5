import type { Command } from 'commander';
import type { Catalog } from '../catalog/catalog.js';
import type { Config } from '../config/config.js';

/** The options of every command that opens a catalog. */
export interface StorageOptions {
  readonly data: string;
  readonly config?: string;
}

export function withStorageOptions(command: Command): Command {
  return command
    .option('--data <dir>', "the embedded catalog's directory", 'zedgate-data')
    .option('-c, --config <file>', 'a YAML configuration file');
}

export async function openCatalog(options: StorageOptions, config: Config): Promise<Catalog> {
  const { SqliteCatalog } = await import('../catalog/sqlite/catalog.js');
  return new SqliteCatalog(options.data, config);
}
