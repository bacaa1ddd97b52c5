import type { z } from 'zod';
import { defaultIndexName, type IndexDefinition } from '../query/index-map.js';
import { UserError } from '../user-error.js';
import { databaseKey } from './database-name.js';
import { defineIndex, type Preset } from './preset.js';
import { presets } from './presets.js';
import { configSchema } from './schema.js';

/** The configuration as a user writes it. */
export type ConfigInput = z.input<typeof configSchema>;

type Parsed = z.output<typeof configSchema>;

/** The configuration with its preset and defaults filled in. Plain data. */
export type Config = Readonly<Omit<Parsed, 'indexes' | 'sort'>> & Preset;

function mergeIndexes(parsed: Parsed): Record<string, IndexDefinition> {
  const indexes: Record<string, IndexDefinition> = { ...presets[parsed.preset].indexes };
  for (const [name, changes] of Object.entries(parsed.indexes)) {
    if (changes === null) delete indexes[name];
    else indexes[name] = defineIndex(name, { ...indexes[name], ...changes });
  }
  // Removing an index also takes it out of the preset's indexes that include it.
  for (const [name, index] of Object.entries(indexes)) {
    if (parsed.indexes[name]?.includes) continue;
    indexes[name] = { ...index, includes: index.includes.filter((included) => included in indexes) };
  }
  return indexes;
}

function* indexProblems({ indexes }: Config): Generator<string> {
  if (!indexes[defaultIndexName]) yield `indexes.${defaultIndexName}: the default index cannot be removed`;
  const owners = new Map<string, string>();
  for (const [name, index] of Object.entries(indexes)) {
    if (index.from.length + index.includes.length === 0)
      yield `indexes.${name}.from: expected at least one source`;
    for (const included of index.includes) {
      const target = indexes[included];
      if (!target || target.kind === 'words' || target.kind === 'year' || target.from.length === 0) {
        yield `indexes.${name}.includes: "${included}" is not an index of identifiers or codes`;
      }
    }
    for (const key of ['use', 'cql', 'ccl'] as const) {
      for (const alias of index[key]) {
        const owner = owners.get(String(alias).toLowerCase()) ?? name;
        if (owner !== name) yield `indexes.${name}.${key}: ${alias} already belongs to indexes.${owner}`;
        owners.set(String(alias).toLowerCase(), owner);
      }
    }
  }
}

function* nameProblems({ databases, aliases }: Config): Generator<string> {
  const seen = new Set<string>();
  for (const [section, names] of Object.entries({ databases, aliases })) {
    for (const name of Object.keys(names)) {
      if (seen.has(databaseKey(name)))
        yield `${section}.${name}: the name is already taken (case is ignored)`;
      seen.add(databaseKey(name));
    }
  }
  const aliasKeys = Object.keys(aliases).map(databaseKey);
  for (const [name, alias] of Object.entries(aliases)) {
    const nested = alias.databases.find((target) => aliasKeys.includes(databaseKey(target)));
    if (nested) yield `aliases.${name}.databases: "${nested}" is an alias, not a database`;
  }
}

/** One line for each fault, starting with its key. */
export function describeIssues(error: z.ZodError): string[] {
  return error.issues.flatMap((issue) => {
    if (issue.code === 'unrecognized_keys') {
      return issue.keys.map((key) => `${[...issue.path, key].join('.')}: unknown key`);
    }
    const message = issue.code === 'invalid_key' ? issue.issues[0]?.message : issue.message;
    return `${issue.path.join('.') || 'top level'}: ${message}`;
  });
}

/** YAML reads a section whose keys are all commented out as null. */
function withoutEmptySections(input: unknown): unknown {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) return input;
  return Object.fromEntries(Object.entries(input).map(([key, value]) => [key, value ?? undefined]));
}

/** Validates a configuration. `origin` names it in messages. */
export function resolveConfig(input: unknown = {}, origin = 'configuration'): Config {
  const refuse = (problems: string[]): UserError =>
    new UserError(problems.map((problem) => `${origin}: ${problem}`).join('\n'));
  const result = configSchema.safeParse(withoutEmptySections(input ?? {}));
  if (!result.success) throw refuse(describeIssues(result.error));

  const preset: Preset = presets[result.data.preset];
  const config: Config = {
    ...result.data,
    indexes: mergeIndexes(result.data),
    sort: { ...preset.sort, ...result.data.sort },
    nonFiling: preset.nonFiling,
  };
  const problems = [...indexProblems(config), ...nameProblems(config)];
  if (problems.length > 0) throw refuse(problems);
  return config;
}
