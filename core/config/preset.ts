import type { IndexDefinition } from '../query/index-map.js';

export const sortFields = ['title', 'author', 'date', 'callNumber', 'localNumber'] as const;
export type SortField = (typeof sortFields)[number];

/** Where a MARC format keeps what the catalog indexes. */
export interface Preset {
  readonly indexes: Readonly<Record<string, IndexDefinition>>;
  /** For each sort field, the sources to try in turn. The local number is the record's id. */
  readonly sort: Readonly<Record<Exclude<SortField, 'localNumber'>, readonly string[]>>;
  /** By tag, which indicator counts the characters of a leading article. */
  readonly nonFiling: Readonly<Record<string, 1 | 2>>;
}

export function defineIndex(label: string, definition: Partial<IndexDefinition>): IndexDefinition {
  return {
    label,
    kind: 'words',
    use: [],
    cql: [],
    ccl: [],
    from: [],
    includes: [],
    headings: false,
    ...definition,
  };
}
