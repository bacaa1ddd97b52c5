import { createReadStream } from 'node:fs';
import { Command } from 'commander';
import { emptySummary, loadSource, type Reject } from '../catalog/loading/load.js';
import { defaultDatabase } from '../config/database-name.js';
import { loadConfig } from '../config/file.js';
import { openCatalog, type StorageOptions, withStorageOptions } from './storage.js';

async function load(files: string[], options: StorageOptions & { db: string }): Promise<void> {
  const config = loadConfig(options.config);
  const catalog = await openCatalog(options, config);
  const summary = emptySummary();
  const onReject = ({ source, position, reason }: Reject): void =>
    console.error(`${source}: record ${position}: ${reason}`);
  try {
    const writer = await catalog.openWriter(options.db);
    for (const name of files) {
      const source = {
        name,
        open: (start: number) => createReadStream(name, { start, highWaterMark: 1 << 18 }),
      };
      await loadSource({ source, writer, config, summary, onReject });
    }
    await writer.commit();
  } finally {
    await catalog.close();
  }
  const { read, added, replaced, deleted, rejected } = summary;
  console.log(
    `${options.db}: ${read} read, ${added} added, ${replaced} replaced, ${deleted} deleted, ${rejected} rejected`,
  );
  if (rejected > 0) process.exitCode = 2;
}

export const command = withStorageOptions(new Command('load'))
  .description('load MARC records into a database')
  .argument('<file...>')
  .option('--db <name>', 'the database', defaultDatabase)
  .action(load);
