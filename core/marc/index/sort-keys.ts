import type { Preset, SortField } from '../../config/preset.js';
import { casedWordsOf, wordsOf } from '../../query/words.js';
import type { MarcRecord } from '../record.js';
import { parseSource, type Source, textsOfField } from '../source.js';
import { withoutArticle } from './filing.js';

/** What the engines sort on: each sort field, with and without its case. */
export const sortColumns = [
  'title',
  'titleCased',
  'author',
  'authorCased',
  'date',
  'callNumber',
  'callNumberCased',
  'localNumber',
  'localNumberCased',
] as const;
export type SortColumn = (typeof sortColumns)[number];

/** Compared as UTF-8 bytes. A key that the record lacks is absent, never empty. */
export type SortKeys = Partial<Record<SortColumn, string>>;

const maxKeyLength = 1000;

export function sortColumnOf(field: SortField, caseSensitive: boolean): SortColumn {
  return caseSensitive && field !== 'date' ? `${field}Cased` : field;
}

/** Pads the class number, so that QA9 files before QA76; later digits are decimals and stay as they are. */
function shelfOrder(words: string): string {
  return words.replace(/ ?(\d+)/, (_, digits: string) => ` ${digits.padStart(6, '0')}`).trimStart();
}

export function sortKeyOf(field: SortField, text: string, caseSensitive: boolean): string | undefined {
  if (field === 'date') return /\d{4}/.exec(text)?.[0];
  if (field === 'localNumber') return (caseSensitive ? text : text.toLowerCase()) || undefined;
  const words = (caseSensitive ? casedWordsOf(text) : wordsOf(text)).join(' ');
  const key = field === 'callNumber' ? shelfOrder(words) : words;
  return key.slice(0, maxKeyLength).replace(/[\ud800-\udbff]$/, '') || undefined;
}

export class SortKeyMaker {
  readonly #sources: [SortField, Source[]][];
  readonly #nonFiling: Preset['nonFiling'];

  constructor({ sort, nonFiling }: Preset) {
    this.#sources = Object.entries(sort).map(([field, sources]) => [
      field as SortField,
      sources.map(parseSource),
    ]);
    this.#nonFiling = nonFiling;
  }

  keysOf(id: string, record: MarcRecord): SortKeys {
    const keys: SortKeys = {};
    const add = (field: SortField, text: string): boolean => {
      const key = sortKeyOf(field, text, false);
      if (key === undefined) return false;
      keys[field] = key;
      keys[sortColumnOf(field, true)] = sortKeyOf(field, text, true);
      return true;
    };
    add('localNumber', id);
    for (const [sortField, sources] of this.#sources) {
      sources.some((source) =>
        record.fields.some(
          (field) =>
            source.tags.includes(field.tag) &&
            add(sortField, withoutArticle(textsOfField(field, source).join(' '), field, this.#nonFiling)),
        ),
      );
    }
    return keys;
  }
}
