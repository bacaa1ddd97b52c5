import { hash } from 'node:crypto';
import { UserError } from '../../base/errors.js';
import { type SortKeys, sortColumns } from '../../marc/index/sort-keys.js';
import type { StoredRecord } from '../../marc/stored.js';
import type { Build } from '../definitions.js';

/** The names of one catalog's indexes and aliases. A prefix has no dot, so no two catalogs share a name. */
export class Names {
  readonly #prefix: string;

  constructor(prefix: string) {
    if (!/^[a-z0-9][a-z0-9_-]{0,63}$/.test(prefix)) {
      const rule = 'an index prefix is up to 64 lower-case letters, digits, "_" and "-"';
      throw new UserError(`${JSON.stringify(prefix)}: ${rule}`);
    }
    this.#prefix = prefix;
  }

  indexOf(copyId: string): string {
    return `${this.#prefix}.copy.${copyId}`;
  }

  idOf(index: string): string {
    return index.slice(this.indexOf('').length);
  }

  /** Writes go through an alias: one to an index that has been dropped would create it anew. */
  writeAliasOf(copyId: string): string {
    return `${this.#prefix}.write.${copyId}`;
  }

  get notesIndex(): string {
    return `${this.#prefix}.notes`;
  }

  get notesAlias(): string {
    return this.writeAliasOf('notes');
  }

  get undoIndex(): string {
    return `${this.#prefix}.undo`;
  }

  pauseIndexOf(pauseId: string): string {
    return `${this.#prefix}.pause.${pauseId}`;
  }

  pauseAliasOf(databaseKey: string): string {
    return `${this.#prefix}.paused.${databaseKey}`;
  }

  liveAliasOf(databaseKey: string): string {
    return `${this.#prefix}.live.${databaseKey}`;
  }
}

/** In each index's `_meta`. Since format 3, the definition is there too. */
export const formatVersion = 4;

/** Format 1 indexed neither `facets` nor `unlisted`, and is otherwise the same. */
export const firstFormatWithHeadings = 2;

/** Format 4 is format 3 with a shorter text for tokens, and shorter ids for long terms. */
const firstCompactFormat = 4;

/** What is known of one record id. A deleted record leaves this behind, so that no older change can bring it back. */
export interface RecordState {
  /** Of the latest change. */
  readonly stamp: number;
  /** The entry's text and its digest. Both are absent once it is deleted. */
  readonly stored?: StoredRecord;
  readonly digest?: string;
  /** When the id was first written, in microseconds: unsorted hits and exports come in this order. */
  readonly place: number;
  /** The `_seq_no` that first held this text, if it has been loaded again since. It keeps the record in open result sets. */
  readonly since?: number;
  /** The batch that wrote this, by which a write whose answer was lost knows its own work. */
  readonly batch: string;
  /** By the writer's clock, whatever the stamp. */
  readonly writtenAt?: number;
  readonly oaiId?: string;
  readonly seenBy?: string;
  /** Which one the document is in, if the index has several. */
  readonly shard?: number;
}

export interface RecordDocument {
  readonly id: string;
  /** As it is shown, and as it is sorted. */
  readonly database: string;
  readonly databaseKey: string;
  readonly stored: StoredRecord;
  readonly suppressed: boolean;
  readonly tokens: string;
  readonly facets: readonly string[];
  readonly unlisted: readonly string[];
  readonly sort: SortKeys;
}

/** One for each token and heading, since only documents can be listed backwards from a point. */
export interface TermDocument {
  readonly term: string;
  readonly display?: string;
}

export function digestOf(text: string): string {
  return hash('sha256', text, 'base64url').slice(0, 22);
}

/** Short, since result sets store them. */
export function recordDocumentId(id: string): string {
  return /^[\w.-]{1,26}$/.test(id) ? `r${id}` : `R${digestOf(id)}`;
}

/** An `_id` may have 512 bytes. One of 16 Base64 characters is stored in 12. */
export function termDocumentId(term: string, format: number): string {
  if (term.length <= 40) return `t${term}`;
  return `T${format < firstCompactFormat ? digestOf(term) : digestOf(term).slice(0, 15)}`;
}

/**
 * The plain words of the index with the key 1, which is usually Any, are sent without their prefix, and the analyzer
 * puts it back. They then repeat the record's own text, which makes `_source` compress better.
 */
export function textOfTokens(tokens: Buffer, format: number): string {
  const text = tokens.toString();
  return format < firstCompactFormat ? text : text.replace(/ 1:(?=[a-z0-9]+ )/g, ' ');
}

const sortable = { type: 'keyword', index: false };

/**
 * Records, deletions and terms share an index, so that one refresh shows them all and one alias swaps them all.
 * The codec `best_compression` would make it 30% smaller, but adds about 2 ms to fetching ten records.
 */
export const indexSettings = {
  // A commit refreshes at once. Doing so every second in between would only slow a load.
  refresh_interval: '30s',
  max_regex_length: 100_000,
  analysis: {
    tokenizer: { spaces: { type: 'whitespace', max_token_length: 32_766 } },
    filter: { prefix: { type: 'pattern_replace', pattern: '^(?=[a-z0-9]+$)', replacement: '1:' } },
    analyzer: { spaces: { tokenizer: 'spaces', filter: ['prefix'] } },
  },
};

/** New in format 3. An earlier index gets them when it is first written. */
export const addedProperties = {
  writtenAt: { type: 'long' },
  oaiId: { type: 'keyword' },
  seenBy: { type: 'keyword', doc_values: false },
};

/** `_source` keeps every field: leaving some out makes OpenSearch parse and store each document twice. */
export const indexMappings = {
  // The other fields are only read back.
  dynamic: false,
  properties: {
    tokens: { type: 'text', analyzer: 'spaces', norms: false },
    facets: { type: 'keyword' },
    unlisted: { type: 'keyword', doc_values: false },
    sort: { properties: Object.fromEntries(sortColumns.map((column) => [column, sortable])) },
    id: sortable,
    databaseKey: { type: 'keyword' },
    place: { type: 'long' },
    since: { type: 'long' },
    shard: { type: 'byte' },
    term: { type: 'keyword' },
    ...addedProperties,
  },
};

/** What an index says of itself. */
export interface Meta extends Build {
  readonly format: number;
  /** The id of the copy that a load made, and from which this one comes by reindexing. Since format 3. */
  readonly generation?: string;
  /** The id of the copy that a reindex fills it from. */
  readonly source?: string;
  /** One, before format 3. */
  readonly shards?: number;
  /** When a job last went on with it, before it was live. */
  readonly resumedAt?: number;
}

/** One copy of a database: an index. A replacing load fills a second one, and then moves the database's alias to it. */
export interface IndexCopy extends Meta {
  /** The time of its making in base 36, and four random characters. */
  readonly id: string;
  readonly key: string;
}

export interface SearchedCopy extends IndexCopy {
  readonly index: string;
}

/** A piece of OpenSearch's query language. Tokens appear in it only as values, never as syntax. */
export type QueryDsl = object;
