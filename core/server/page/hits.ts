import type { PresentedRecord, RecordName, Retrieval, SearchReply } from '../../backend/backend.js';
import { checkOf, queryFor } from '../../backend/record-names.js';
import { marcOf, recordXml } from '../../backend/record-xml.js';
import { Diagnostic, means } from '../../base/diagnostic.js';
import { parseXml, type XmlElement } from '../../base/xml-tree.js';
import type { MarcRecord } from '../../marc/record.js';
import { AttributeType } from '../../query/bib1.js';
import { cqlToQuery } from '../../query/cql/compile.js';
import { operandsOf, type Query, type SortKey } from '../../query/tree.js';
import { namesRemote } from '../definitions.js';
import type { SruContext } from '../sru/session.js';
import { databasesOf, type Facets, facetRequests, facetsOf } from './facets.js';
import { type Library, librariesOf } from './libraries.js';
import { cqlOf, narrowed } from './query.js';
import { pageSize, sortChoices, type View } from './view.js';

interface Shown {
  /** One for each member's record that is merged in it. The first is of the record that is shown. */
  readonly names: readonly RecordName[];
  readonly libraries: readonly Library[];
}

/** A hit is MARC, or the text of a record in another format, or the reason why it cannot be shown. */
export type Hit = { readonly position: number } & (
  | (Shown & { readonly record: MarcRecord })
  | (Shown & { readonly text: string; readonly words: string })
  | { readonly diagnostic: Diagnostic }
);

export interface PageHits {
  readonly cql: string;
  readonly count: number;
  readonly hits: readonly Hit[];
  readonly facets: Facets;
  /** Why some databases' hits are not among them. */
  readonly missing?: SearchReply['missing'];
  readonly unmerged?: SearchReply['unmerged'];
  /** The value of the sort choice that they are in. Absent if the query has a `sortby` of its own. */
  readonly order?: string;
  /** Whether the best match comes first when no other order is chosen. */
  readonly isRanked?: boolean;
  /** Why they are not in the order that was asked for. */
  readonly unsorted?: Diagnostic;
}

/** What a record says, without its markup. */
function wordsIn(xml: string): string {
  const textOf = ({ text, children }: XmlElement): string => [text, ...children.map(textOf)].join(' ');
  return textOf(parseXml(xml).root).replace(/\s+/g, ' ').trim();
}

function hitOf(presented: PresentedRecord, position: number, session: SruContext): Hit {
  if ('diagnostic' in presented) return { position, diagnostic: Diagnostic.fromData(presented.diagnostic) };
  const { content, origins, database = '' } = presented;
  try {
    const record = marcOf(content);
    // During an upgrade on AWS, an older function names no records, and they are then only checked.
    const names = origins?.map(({ name }) => name) ?? [{ database, check: checkOf(content) }];
    const shown = { position, names, libraries: librariesOf(presented, session) };
    if (record) return { ...shown, record };
    const { xml } = recordXml(content);
    return { ...shown, text: 'text' in content ? content.text : xml, words: wordsIn(xml) };
  } catch (error) {
    if (!(error instanceof Diagnostic)) throw error;
    return { position, diagnostic: error };
  }
}

/** A download has no holdings, and only one of MARC has item fields. */
const shownOf = ({ download }: View): Pick<Retrieval, 'origins' | 'holdings' | 'withoutItems'> =>
  download
    ? { origins: true, withoutItems: ['dc', 'mods'].includes(download) }
    : { origins: true, holdings: true };

const isAboutSorting = (error: unknown): boolean =>
  error instanceof Diagnostic && error.sru >= 80 && error.sru <= 93;

/** Only words are ranked. A search for all records has an empty term. */
function hasWords(query: Query, { indexMap }: SruContext): boolean {
  return operandsOf(query)
    .flatMap((operand) => (operand.kind === 'term' && operand.term ? operand.attributes : []))
    .some(({ type, value }) => type === AttributeType.use && indexMap.find(value)?.kind === 'words');
}

/** Hits that cannot be put in the chosen order are still worth showing. */
async function inOrder(
  view: View,
  { query, sort: written }: { query: Query; sort: readonly SortKey[] },
  search: (sort?: readonly SortKey[]) => Promise<SearchReply>,
  session: SruContext,
): Promise<{ reply: SearchReply } & Pick<PageHits, 'order' | 'isRanked' | 'unsorted'>> {
  const { config, services } = session;
  const mayRank = services.includes('sort') && !namesRemote(config, databasesOf(view, session));
  const isRanked = mayRank && hasWords(query, session);
  const chosen = sortChoices.find(({ value }) => value === view.sort);
  const keys = chosen ? [chosen.key] : written;
  if (keys.length === 0 && !mayRank) return { reply: await search(), order: '' };
  try {
    const reply = await search(keys.length > 0 ? keys : [sortChoices[0].key]);
    return { reply, isRanked, order: chosen?.value ?? (keys.length > 0 ? undefined : '') };
  } catch (error) {
    if (!(error instanceof Diagnostic)) throw error;
    // A `sortby` that cannot be understood is a fault of the query.
    const isRefused = isAboutSorting(error) && (chosen !== undefined || keys.length === 0);
    if (!isRefused && !means(error, 'resourcesExhausted')) throw error;
    return { reply: await search(), order: '', unsorted: keys.length > 0 ? error : undefined };
  }
}

function countDelivered(
  records: readonly PresentedRecord[],
  shares: SearchReply['shares'],
  { outcome }: SruContext,
): void {
  const delivered = records.filter((record) => 'content' in record);
  outcome.records = delivered.length;
  if (shares) outcome.members = { shares, delivered };
}

export async function findHits(view: View, session: SruContext): Promise<PageHits> {
  const { backend, caller, indexMap, config } = session;
  const databases = databasesOf(view, session);
  const typed = cqlOf(view, indexMap);
  const written = cqlToQuery(typed, indexMap, config.limits);
  const cql = narrowed(typed, written.sort.length > 0, view, indexMap);
  const { query } = cqlToQuery(cql, indexMap, config.limits);
  const isList = !view.n && !view.download;
  const start = view.n ?? view.start ?? 1;
  const retrieve = [{ start, count: view.n ? 1 : pageSize, ...shownOf(view) }];
  const { signal } = session.request;
  const facets = facetRequests(session).map(({ name: _, ...request }) => request);
  const search = (sort?: readonly SortKey[]): Promise<SearchReply> => {
    const request = { caller, databases, query, cql, sort, retrieve };
    if (!isList) return backend.search(request, signal);
    return backend.search({ ...request, facets }, signal).catch((error) => {
      // The hits are worth showing without their facets. A remote database ignores the request for them.
      const mayBeFacets = facets.length > 0 && !isAboutSorting(error) && !namesRemote(config, databases);
      if (!mayBeFacets || signal?.aborted) throw error;
      return backend.search(request, signal);
    });
  };

  const { reply, ...sorting } = await inOrder(view, written, search, session);
  const { count, missing, unmerged, retrieved: given = { records: [] } } = reply;
  const retrieved = start > count ? { records: [] } : given;
  if ('diagnostic' in retrieved) throw Diagnostic.fromData(retrieved.diagnostic);
  const { outcome } = session;
  // Turning the page, opening a record and downloading repeat a search that has been counted.
  if (start === 1 && isList) Object.assign(outcome, { operation: 'search', hits: count });
  countDelivered(retrieved.records, start === 1 && isList ? reply.shares : reply.shares && [], session);
  return {
    cql,
    count,
    missing,
    unmerged,
    ...sorting,
    facets: isList && count > 0 ? await facetsOf(view, { query, cql }, reply, session) : {},
    hits: retrieved.records.map((record, at) => hitOf(record, start + at, session)),
  };
}

/** One hit for each record, whatever a search would find now. The caller checks that they are the ones named. */
export async function findNamed(
  view: View,
  named: readonly (readonly RecordName[])[],
  session: SruContext,
): Promise<Pick<PageHits, 'hits' | 'missing'>> {
  const { backend, caller, request } = session;
  const id = named.flat().find((name) => name.id !== undefined)?.id;
  if (id === undefined) return { hits: [] };
  const retrieve = [{ start: 1, count: named.length, ...shownOf(view) }];
  const asked = { caller, databases: databasesOf(view, session), query: queryFor(id), named, retrieve };
  const { count, missing, shares, retrieved = { records: [] } } = await backend.search(asked, request.signal);
  if ('diagnostic' in retrieved) throw Diagnostic.fromData(retrieved.diagnostic);
  // An older function answers the query instead, which says nothing of whether the records are still there.
  if (count !== named.length || retrieved.records.some((record) => 'content' in record && !record.origins))
    throw new Diagnostic('temporaryError', 'the catalog is being upgraded; try again in a few minutes');
  countDelivered(retrieved.records, shares, session);
  return { missing, hits: retrieved.records.map((record, at) => hitOf(record, at + 1, session)) };
}
