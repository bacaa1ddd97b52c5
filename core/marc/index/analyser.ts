import { createHash } from 'node:crypto';
import type { Config } from '../../config/config.js';
import { sortFields } from '../../config/preset.js';
import { type Index, IndexMap } from '../../query/index-map.js';
import {
  boundaryToken,
  escapeValue,
  everyRecordToken,
  headingPrefix,
  lacksSortKeyToken,
  maxWordLength,
  tokenPrefix,
} from '../../query/tokens.js';
import { wordsOf } from '../../query/words.js';
import type { Field, MarcRecord } from '../record.js';
import { fieldsWithLeader, parseSource, type Source, textsOfField, textsOfRecord } from '../source.js';
import { effectiveTag, withoutArticle } from './filing.js';
import { SortKeyMaker, type SortKeys } from './sort-keys.js';

/** All that an engine indexes for one record. */
export interface Analysis {
  /** A suppressed record is kept, but has no tokens and is never served. */
  readonly suppressed: boolean;
  /** In order: phrases depend on their positions. */
  readonly tokens: string[];
  /** Each heading, with the text to show for it. */
  readonly headings: Map<string, string>;
  /** What facets count: the headings, and one token for each value. No repeats. */
  readonly facets: string[];
  readonly sortKeys: SortKeys;
}

interface Rule {
  readonly index: Index;
  readonly source: Source;
}

/** Raise this when the same record and index map would give other tokens: stored catalogs then need a reindex. */
const analysisVersion = 1;

/** Longer fields are searchable but not listed: a client could not send them back as a term. */
const maxHeadingLength = 1500;

/** Whether a token belongs in the term list, as boundaries do not. */
export function isListedToken(token: string): boolean {
  return token.includes(':');
}

function clipped(word: string): string {
  return word.length > maxWordLength ? word.slice(0, maxWordLength).replace(/[\ud800-\udbff]$/, '') : word;
}

export class Analyser {
  readonly indexMap: IndexMap;
  /** Changes whenever the configuration would index a record differently. */
  readonly fingerprint: string;
  readonly #rulesByTag = new Map<string, Rule[]>();
  readonly #suppressWhen: Source[];
  readonly #sortKeys: SortKeyMaker;
  readonly #config: Config;

  constructor(config: Config) {
    this.#config = config;
    this.indexMap = new IndexMap(config.indexes);
    this.#suppressWhen = config.records.suppressWhen.map(parseSource);
    this.#sortKeys = new SortKeyMaker(config);
    for (const index of this.indexMap.indexes) {
      for (const source of index.from.map(parseSource)) {
        for (const tag of source.tags) {
          this.#rulesByTag.set(tag, [...(this.#rulesByTag.get(tag) ?? []), { index, source }]);
        }
      }
    }
    const stored = this.indexMap.indexes
      .filter((index) => index.from.length > 0)
      .map(({ key, kind, from, headings }) => JSON.stringify([key, kind, from, headings]))
      .sort();
    const facts = [analysisVersion, stored, config.sort, config.nonFiling, config.records.suppressWhen];
    this.fingerprint = createHash('sha256').update(JSON.stringify(facts)).digest('hex').slice(0, 16);
  }

  analyse(id: string, record: MarcRecord): Analysis {
    const suppressed = this.#isSuppressed(record);
    const sortKeys = suppressed ? {} : this.#sortKeys.keysOf(id, record);
    const analysis: Analysis = { suppressed, tokens: [], headings: new Map(), facets: [], sortKeys };
    if (suppressed) return analysis;

    const tokensByIndex = new Map<Index, string[]>();
    const fields = fieldsWithLeader(record);
    // A record without a 001 is found under the id that it was given.
    if (!fields.some((field) => field.tag === '001')) fields.push({ tag: '001', value: id });
    for (const field of fields) {
      for (const { index, source } of this.#rulesByTag.get(effectiveTag(field)) ?? []) {
        const texts = textsOfField(field, source);
        if (texts.length === 0) continue;
        const tokens = tokensByIndex.get(index) ?? [];
        tokensByIndex.set(index, tokens);
        if (index.values) this.#addValues(texts, index, tokens, analysis);
        else this.#addWords(texts.join(' '), field, index, tokens, analysis);
      }
    }
    analysis.tokens.push(everyRecordToken);
    for (const field of sortFields)
      if (sortKeys[field] === undefined) analysis.tokens.push(lacksSortKeyToken(field));
    for (const [index, tokens] of tokensByIndex) {
      if (tokens.length > 0) analysis.tokens.push(boundaryToken(index));
      for (const token of tokens) analysis.tokens.push(token);
    }
    for (const heading of analysis.headings.keys()) analysis.facets.push(heading);
    return analysis;
  }

  #isSuppressed(record: MarcRecord): boolean {
    return this.#suppressWhen.some((source) =>
      textsOfRecord(record, source).some((text) => !/^(?:0|n|no|false|)$/i.test(text.trim())),
    );
  }

  #addValues(texts: string[], index: Index, tokens: string[], { facets }: Analysis): void {
    for (const text of texts) {
      index.values?.forms(text).forEach((form, position) => {
        const token = tokenPrefix(index) + clipped(escapeValue(form));
        if (form === '' || tokens.includes(token)) return;
        tokens.push(token);
        if (position === 0 || !index.values?.hasSpellings) facets.push(token);
      });
    }
  }

  #addWords(text: string, field: Field, index: Index, tokens: string[], { headings }: Analysis): void {
    const words = wordsOf(text);
    if (words.length === 0) return;
    const filing = withoutArticle(text, field, this.#config.nonFiling);
    const filingWords = filing === text ? words : wordsOf(filing);
    const prefix = tokenPrefix(index);
    // A field with an article goes in twice, so that it starts with either word.
    for (const form of filingWords === words || filingWords.length === 0 ? [words] : [words, filingWords]) {
      for (const word of form) tokens.push(prefix + clipped(word));
      tokens.push(boundaryToken(index));
    }
    if (!index.headings) return;
    const heading = (filingWords.length > 0 ? filingWords : words).join(' ');
    const term = headingPrefix(index) + heading;
    if (heading.length <= maxHeadingLength && !headings.has(term)) headings.set(term, displayOf(text));
  }
}

/** Without the punctuation that only leads on to the next subfield. */
function displayOf(text: string): string {
  let end = text.length;
  while (end > 0 && ' /:;,='.includes(text.charAt(end - 1))) end--;
  return text.slice(0, end).trimStart();
}
