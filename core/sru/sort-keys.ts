import { findSchema } from '../backend/record-xml.js';
import { Diagnostic, type DiagnosticName } from '../diagnostic.js';
import { sortName } from '../query/cql/sort.js';
import type { IndexMap } from '../query/index-map.js';
import type { SortKey } from '../query/tree.js';
import { badValue } from './parameters.js';

const flags = new Map([
  ['1', true],
  ['true', true],
  ['0', false],
  ['false', false],
]);
const missingActions = new Map<string, SortKey['missing']>([
  ['abort', 'abort'],
  ['omit', 'omit'],
  ['highValue', 'high'],
  ['lowValue', 'low'],
]);

/** Keys are parted by spaces and their fields by commas, but for those inside quotation marks. */
function split(text: string): string[][] {
  const keys: string[][] = [['']];
  for (const [token] of text.trim().matchAll(/"(?:[^"\\]|\\.)*(?:"|\\?$)|\s+|,|[^\s",]+/gs)) {
    const fields = keys.at(-1) as string[];
    if (token === ',') fields.push('');
    else if (token.trim() === '') keys.push(['']);
    else fields.push(fields.pop() + token);
  }
  return keys;
}

function unquote(field: string): string {
  if (!field.includes('"')) return field;
  const inner = /^"((?:[^"\\]|\\.)*)"$/s.exec(field)?.[1];
  if (inner === undefined) throw badValue('sortKeys');
  return inner.replace(/\\(.)/gs, '$1');
}

function flag(field: string, refusal: DiagnosticName): boolean | undefined {
  if (field !== '' && !flags.has(field)) throw new Diagnostic(refusal, field);
  return flags.get(field);
}

function missingOf(field: string): SortKey['missing'] {
  if (field.startsWith('"')) return { value: unquote(field) };
  if (field !== '' && !missingActions.has(field))
    throw new Diagnostic('unsupportedMissingValueAction', field);
  return missingActions.get(field);
}

/** The `sortKeys` parameter: `path,schema,ascending,caseSensitive,missingValue`, where a path is an index's name. */
export function parseSortKeys(text: string, indexMap: IndexMap): SortKey[] {
  return split(text).map(
    ([path = '', schemaField = '', ascending = '', cased = '', missing = '', ...more]) => {
      if (path === '' || more.length > 0) throw badValue('sortKeys');
      const schema = unquote(schemaField);
      if (schema !== '' && !findSchema(schema)) {
        throw new Diagnostic('unsupportedSortSchema', schema);
      }
      const isAscending = flag(ascending, 'illegalSortRelation');
      return {
        by: sortName(unquote(path), indexMap),
        descending: isAscending === undefined ? undefined : !isAscending,
        caseSensitive: flag(cased, 'illegalSortCase'),
        missing: missingOf(missing),
      };
    },
  );
}
