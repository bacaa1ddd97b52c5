import { Diagnostic } from '../base/diagnostic.js';
import type { ShelfOrder } from './call-numbers.js';
import type { IndexKind, ValueKind } from './index-kinds.js';
import { type WordRules, wordRulesOf } from './word-rules.js';

export interface IndexDefinition {
  /** The name shown to people. */
  readonly label: string;
  readonly kind: IndexKind;
  /** Bib-1 use attributes. */
  readonly use: readonly number[];
  readonly cql: readonly string[];
  readonly ccl: readonly string[];
  /** Where its text comes from, such as `245 246 $abnp` or `008/07-10`. */
  readonly from: readonly string[];
  /** For values: selectors whose first value counts if `from` gives none, or only a vague one. */
  readonly fallback?: readonly string[];
  /** Selectors that are searched, but give no headings and are not counted in facets. */
  readonly unlisted?: readonly string[];
  /** Other indexes that a search of this one also tries. */
  readonly includes: readonly string[];
  /** Whether whole fields are listed, for scan and facets. */
  readonly headings: boolean;
  /** Its words and headings are among this other index's, and are not listed twice. It can be scanned, but has no facet. */
  readonly listedIn?: string;
  /** The headings are call numbers, and are listed in this order. */
  readonly order?: ShelfOrder;
}

export interface Index extends IndexDefinition {
  readonly name: string;
  /** What its tokens start with. */
  readonly key: string;
  /** Absent for an index of words. */
  readonly values?: ValueKind;
}

export function storesHeadings({ headings, listedIn }: IndexDefinition): boolean {
  return headings && listedIn === undefined;
}

export function hasFacet(index: Index): boolean {
  return index.from.length > 0 && (index.values ? !index.values.hasNoFacet : storesHeadings(index));
}

export const defaultIndexName = 'any';

/** Finds an index by any of its names: Bib-1 use, CQL name, CCL qualifier or its own. Case is ignored. */
export class IndexMap {
  readonly indexes: readonly Index[];
  readonly rules: WordRules;
  readonly #byName = new Map<number | string, Index>();

  constructor(definitions: Readonly<Record<string, IndexDefinition>>, wordRules?: number) {
    this.rules = wordRulesOf(wordRules);
    // Keys follow the sorted names, so that reordering the configuration changes nothing stored.
    const stored = Object.keys(definitions)
      .filter((name) => definitions[name]?.from.length)
      .sort();
    this.indexes = Object.entries(definitions).map(([name, definition]) => ({
      ...definition,
      name,
      key: stored.includes(name) ? stored.indexOf(name).toString(36) : '_',
      values: definition.kind === 'words' ? undefined : this.rules.valueKinds[definition.kind],
    }));
    for (const index of this.indexes) {
      for (const use of index.use) this.#byName.set(use, index).set(String(use), index);
      for (const name of [...index.ccl, ...index.cql]) this.#byName.set(name.toLowerCase(), index);
    }
    for (const index of this.indexes) this.#byName.set(index.name.toLowerCase(), index);
  }

  find(use: number | string): Index | undefined {
    return this.#byName.get(typeof use === 'string' ? use.toLowerCase() : use);
  }

  /** What stands for a name that the map lacks. Only a map of another server's indexes has such a thing. */
  standIn(_name: string): Index | undefined {
    return undefined;
  }

  require(use: number | string = defaultIndexName): Index {
    const index = this.find(use);
    if (!index) throw new Diagnostic('unsupportedUse', use);
    return index;
  }

  included(index: Index): Index[] {
    return index.includes.map((name) => this.require(name));
  }

  /** The index in whose term list this one's terms are. */
  listOf(index: Index): Index {
    return index.listedIn === undefined ? index : this.require(index.listedIn);
  }

  /** The indexes whose tokens stand for this one: itself, or those it includes if it has no text of its own. */
  stored(index: Index): Index[] {
    return index.from.length > 0 ? [index] : this.included(index);
  }
}

/** The usual indexes, and any other name as well: only the server that is searched knows which it has. */
export class OpenIndexMap extends IndexMap {
  override standIn(name: string): Index {
    return { ...this.require(), name, use: [], cql: [name], ccl: [] };
  }
}
