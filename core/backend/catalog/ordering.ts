import type { Order, Selection } from '../../catalog/catalog.js';
import { afterAllText } from '../../catalog/terms.js';
import { type SortField, sortFields } from '../../config/preset.js';
import { Diagnostic } from '../../diagnostic.js';
import { sortColumnOf, sortKeyOf } from '../../marc/index/sort-keys.js';
import type { IndexMap } from '../../query/index-map.js';
import { allOf, type Plan, tokenPlan, without } from '../../query/plan.js';
import { lacksSortKeyToken } from '../../query/tokens.js';
import type { SortKey } from '../../query/tree.js';
import type { Context } from './context.js';
import { relevanceBoosts } from './relevance.js';

const relevanceNames = ['relevance', 'score', 'rank', '1022'];
const beforeAllText = ' ';

/** The shelf-mark indexes all sort by the record's one call number, and personal names by its one author. */
const fieldsOfIndexes: Record<string, SortField> = {
  deweyNumber: 'callNumber',
  lcCallNumber: 'callNumber',
  governmentNumber: 'callNumber',
  personalName: 'author',
};

function fieldOf(by: number | string, indexMap: IndexMap): SortField | 'relevance' {
  const named = (name: string): SortField | undefined =>
    sortFields.find((field) => field.toLowerCase() === name.replace(/[ _-]/g, '').toLowerCase());
  if (relevanceNames.includes(String(by).toLowerCase())) return 'relevance';
  const index = indexMap.find(by)?.name ?? '';
  const field =
    named(String(by)) ??
    named(index) ??
    (Object.hasOwn(fieldsOfIndexes, index) ? fieldsOfIndexes[index] : undefined);
  if (!field) throw new Diagnostic('unsupportedSortKey', by);
  return field;
}

function missingValue({ missing, descending, caseSensitive = false }: SortKey, field: SortField): string {
  if (typeof missing === 'object') return sortKeyOf(field, missing.value, caseSensitive) ?? beforeAllText;
  const isLow = missing === 'low' || (missing !== 'high' && descending);
  return isLow ? beforeAllText : afterAllText;
}

/** The engine's order for these keys, and the plan without the records that the keys omit. */
export async function orderFor(
  { catalog, config, indexMap }: Context,
  selection: Selection,
  keys: readonly SortKey[],
  signal?: AbortSignal,
): Promise<{ plan: Plan; order: Order }> {
  const limit = config.limits.sortKeys;
  if (keys.length > limit) throw new Diagnostic('tooManySortKeys', `limits.sortKeys is ${limit}`);
  let { plan } = selection;
  const order: Order[number][] = [];
  const seen = new Set<string>();
  for (const key of keys) {
    const field = fieldOf(key.by, indexMap);
    const column = field === 'relevance' ? field : sortColumnOf(field, key.caseSensitive ?? false);
    if (seen.has(column)) throw new Diagnostic('duplicateSortKeys', key.by);
    seen.add(column);
    if (field === 'relevance' || column === 'relevance') {
      order.push({ boosts: relevanceBoosts(selection.plan, indexMap), descending: key.descending ?? true });
      continue;
    }
    const lacking = tokenPlan(lacksSortKeyToken(field));
    if (key.missing === 'omit') plan = without(plan, lacking);
    if (key.missing === 'abort') {
      const [count] = await catalog.count(selection.databases, [allOf([plan, lacking])], signal);
      if (count) throw new Diagnostic('sortValueMissing', `${count} without ${field}`);
    }
    order.push({ column, descending: key.descending ?? false, missing: missingValue(key, field) });
  }
  return { plan, order };
}
