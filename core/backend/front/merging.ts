import { Diagnostic, type DiagnosticData, means } from '../../base/diagnostic.js';
import type { Config } from '../../config/config.js';
import { entryOf } from '../../config/databases.js';
import { databaseKey } from '../../config/names.js';
import { type Candidate, comparedTags, fullnessOf, groupDuplicates } from '../../marc/duplicates.js';
import { MarcError, type MarcRecord } from '../../marc/record.js';
import { parseTags } from '../../marc/stored.js';
import type { Withholding } from '../../marc/withholding.js';
import type { SortKey } from '../../query/tree.js';
import { compareText } from '../../query/words.js';
import { type Hits, type MergedHits, passingPins } from '../../result-sets/store.js';
import { storedOf } from '../record-xml.js';
import { isRelevance } from '../sorting.js';
import { readAll, type Source, type SourceEntry, type SourceFetch, type SourceRequest } from '../source.js';
import type { View } from '../view.js';

// Merging at search time. The source's hits are put in an order in which each group's stand together.

/** One hit, as it is compared. */
interface Compared extends Candidate {
  readonly offset: number;
  readonly ref: string;
  readonly withholding: Withholding;
}

/** Holdings and items are left unread, since a thousand serials may have a million. */
const describingTags: ReadonlySet<string> = new Set([
  ...Array.from({ length: 840 }, (_, tag) => String(tag).padStart(3, '0')),
  ...comparedTags,
]);

/** Undefined for a hit that cannot be compared, and so stands alone. */
function descriptionOf(entry: SourceEntry, withholding: Withholding): MarcRecord | 'gone' | undefined {
  if ('diagnostic' in entry) return means(entry.diagnostic, 'recordDeleted') ? 'gone' : undefined;
  try {
    const stored = storedOf(entry.content);
    if (stored === undefined) return undefined;
    const { suppressingTags } = withholding;
    const isSuppressed =
      suppressingTags.size > 0 && withholding.suppresses(parseTags(stored, suppressingTags));
    return isSuppressed ? 'gone' : parseTags(stored, describingTags);
  } catch (error) {
    if (error instanceof Diagnostic || error instanceof MarcError) return undefined;
    throw error;
  }
}

/** The groups of offsets. Each starts with the record that stands for it, and goes on in the order of the members. */
function groupsOf(hits: Compared[], members: readonly string[], view: View, config: Config): number[][] {
  const { prefer = [] } = entryOf(config.aliases, view.mergedBy ?? '') ?? {};
  const placeIn = (names: readonly string[]): ((hit: Compared) => number) => {
    const places = new Map(names.map((name, at) => [databaseKey(name), at]));
    return ({ database }) => places.get(database) ?? names.length;
  };
  const [place, preference] = [placeIn(members), placeIn(prefer)];
  const fullness = ({ record, withholding }: Compared): number => fullnessOf(withholding.publicPart(record));
  // Compared in an order of their own, the same records make the same groups however they are sorted.
  hits.sort((one, other) => place(one) - place(other) || compareText(one.ref, other.ref));
  return groupDuplicates(hits).map((indexes) => {
    const group = indexes.map((at) => hits[at] as Compared);
    if (group.length === 1) return group.map(({ offset }) => offset);
    const [best] = group
      .map((hit) => ({ hit, fullness: fullness(hit) }))
      .sort((one, other) => preference(one.hit) - preference(other.hit) || other.fullness - one.fullness);
    const first = best?.hit as Compared;
    return [first, ...group.filter((hit) => hit !== first)].map(({ offset }) => offset);
  });
}

export interface MergeRequest extends SourceRequest {
  /** The name under which the source made the hits. */
  readonly set: string;
  /** What they are sorted by. */
  readonly keys: readonly SortKey[];
}

/** Reads all the hits, and groups the duplicates among them. Too many are left as they are, and say so. */
export async function merged(
  source: Source,
  hits: Hits,
  { caller, view, set, keys }: MergeRequest,
  config: Config,
  signal?: AbortSignal,
): Promise<MergedHits> {
  const { mergeRecords, querySeconds } = config.limits;
  if (hits.count > mergeRecords) return { ...hits, unmerged: mergeRecords };
  if (hits.count === 0 || !source.arrange) return hits;

  const until = Date.now() + (querySeconds * 1000) / 2;
  const reading = { caller, view, set, pins: passingPins() };
  const refs: string[] = [];
  const compared: Compared[] = [];
  const alone: number[][] = [];
  const lost = new Map<string, DiagnosticData>();
  for await (const entries of readAll(hits.count, (wanted) =>
    source.fetch(hits, { ...reading, wanted, lost }, signal),
  )) {
    const lostBefore = lost.size;
    for (const entry of entries) {
      const { ref = '' } = entry;
      const offset = refs.push(ref) - 1;
      const database = databaseKey(entry.database ?? hits.databases[0] ?? '');
      const { withholding } = view.rulesOf(database, entry.definition);
      const record = descriptionOf(entry, withholding);
      if (entry.isMissing && 'diagnostic' in entry) lost.set(database, entry.diagnostic);
      else if (!record) alone.push([offset]);
      else if (record !== 'gone') compared.push({ offset, ref, record, database, withholding });
    }
    // If a member is slow, unmerged hits are better than a timeout. One that has just failed takes no more time.
    const isSlow = Date.now() > until && lost.size === lostBefore;
    if (isSlow && refs.length < hits.count) return { ...hits, unmerged: refs.length };
  }

  // A group is sorted by the record that is shown, and ranked by its best.
  const isSorted = keys.length > 0 && !isRelevance(keys[0]?.by ?? '');
  const placeOf = (group: number[]): number => (isSorted ? (group[0] as number) : Math.min(...group));
  const groups = [...groupsOf(compared, hits.databases, view, config), ...alone].sort(
    (one, other) => placeOf(one) - placeOf(other),
  );
  return {
    ...source.arrange(hits, groups.flat(), refs),
    groups: groups.map(({ length }) => length),
    lost: lost.size > 0 ? [...lost.values()] : undefined,
  };
}

/** The first entry, with those of the others that are its duplicates. `members` are the alias's databases. */
export function regrouped(
  entries: readonly SourceEntry[],
  members: readonly string[],
  view: View,
): SourceEntry {
  const keys = members.map(databaseKey);
  const candidates = entries
    .flatMap((entry) => {
      const database = databaseKey(entry.database ?? members[0] ?? '');
      const record = descriptionOf(entry, view.rulesOf(database, entry.definition).withholding);
      return record && record !== 'gone' ? { entry, database, record } : [];
    })
    .sort((one, other) => keys.indexOf(one.database) - keys.indexOf(other.database));
  const first = entries[0] as SourceEntry;
  const group = groupDuplicates(candidates)
    .map((indexes) => indexes.map((at) => candidates[at]?.entry as SourceEntry))
    .find((own) => own.includes(first));
  return { ...first, others: group?.filter((entry) => entry !== first) };
}

const sum = (sizes: readonly number[]): number => sizes.reduce((total, size) => total + size, 0);

/** The hits that stand for their groups, for a source whose `first` has the refs of all. */
export function representatives(source: Source, hits: MergedHits): Hits {
  if (!hits.groups || !source.arrange) return hits;
  let end = 0;
  const offsets = hits.groups.map((size) => {
    end += size;
    return end - size;
  });
  return source.arrange(hits, offsets, hits.first?.refs ?? []);
}

/** As `Source.fetch`, where a position is a group. */
export async function fetchGroups(
  source: Source,
  hits: MergedHits,
  request: SourceFetch,
  signal?: AbortSignal,
): Promise<readonly SourceEntry[]> {
  const { wanted } = request;
  if (!hits.groups || wanted.count === 0) return source.fetch(hits, request, signal);
  const sizes = hits.groups.slice(wanted.start - 1, wanted.start - 1 + wanted.count);
  const start = 1 + sum(hits.groups.slice(0, wanted.start - 1));
  const fetch = (range: Pick<typeof wanted, 'start' | 'count'>): Promise<readonly SourceEntry[]> =>
    source.fetch(hits, { ...request, wanted: { ...wanted, ...range } }, signal);
  const entries = [...(await fetch({ start, count: sum(sizes) }))];
  // The first position is whole, however large or late it is.
  const had = entries.length;
  for await (const more of readAll((sizes[0] as number) - had, (range) =>
    fetch({ start: start + had + range.start - 1, count: range.count }),
  ))
    entries.push(...more);
  const groups: SourceEntry[] = [];
  for (const size of sizes) {
    if (entries.length < size) break;
    const [first, ...others] = entries.splice(0, size) as [SourceEntry, ...SourceEntry[]];
    groups.push(others.length > 0 ? { ...first, others } : first);
  }
  return groups;
}
