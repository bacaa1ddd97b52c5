import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { writeMarcXml } from '../../core/marc/write/marcxml.js';
import { scratchDirectory } from '../support/processes.js';
import { iso2709, sampleRecords } from '../support/records.js';

/** A running server that has every suite's databases and configuration, and the sample as `Default`. */
export interface Target {
  engine: 'sqlite' | 'cloud';
  /** Z39.50, and SRU too. */
  port: number;
  /** SRU's other door, without a closing slash: API Gateway's stand-in in the cloud, the same port otherwise. */
  sruUrl: string;
  /** The Item Orders received so far. */
  orders(): Promise<unknown[]>;
}

/**
 * Each file of suites/ runs against SQLite and against the cloud path. It exports `register(target)`,
 * which declares its tests, and may export `databases` (records by database name) and `config`.
 * `target` is filled in before the first test runs.
 */
const suites: [string, Record<string, never>][] = Object.entries(
  import.meta.glob('./suites/*.ts', { eager: true }),
);

function merge(into, from) {
  for (const [key, value] of Object.entries(from)) {
    const isSection = value && typeof value === 'object' && !Array.isArray(value);
    into[key] = isSection ? merge(into[key] ?? {}, value) : value;
  }
  return into;
}

function contentOf(records) {
  try {
    return iso2709(records);
  } catch {
    // One is too large for ISO 2709.
    return `<collection>${records.map(writeMarcXml).join('')}</collection>`;
  }
}

/** Writes the configuration file, and one file of records for each database. */
export function writeDeployment() {
  const directory = scratchDirectory();
  const configPath = join(directory, 'zedgate.yaml');
  writeFileSync(
    configPath,
    stringify(suites.reduce((config, [, suite]) => merge(config, suite.config ?? {}), {})),
  );
  const databases = Object.assign(
    { Default: sampleRecords() },
    ...suites.map(([, suite]) => suite.databases),
  );
  const files = Object.entries(databases).map(([database, records]) => {
    const path = join(directory, `${database}.mrc`);
    writeFileSync(path, contentOf(records));
    return { database, path };
  });
  return { directory, configPath, files };
}

export function registerSuites(target: Target) {
  for (const [, suite] of suites) (suite.register as (target: Target) => void)(target);
}
