import { Diagnostic, type DiagnosticData } from '../../base/diagnostic.js';
import type { Config } from '../../config/config.js';
import { databaseKey } from '../../config/names.js';
import type { SortKey } from '../../query/tree.js';
import type { Hits } from '../../result-sets/store.js';
import { type Member, type MemberQuery, treeOf } from '../../result-sets/union.js';
import type { Retrieval, ScanReply } from '../backend.js';
import { type Narrowed, narrowedFor } from '../possession.js';
import type {
  Found,
  Source,
  SourceEntry,
  SourceFetch,
  SourceRequest,
  SourceScan,
  SourceSearch,
} from '../source.js';

/** What a union asks of the source of one of its databases. */
export interface MemberSource<Own extends Hits = Hits> extends Omit<Source<Own>, 'sort'> {
  /** Present if the source takes a Type-1 query as it came, and can sort more hits than we could fetch. */
  sortsItself?(database: string): 'reliably' | 'unreliably';
}

export type SourceOf = (database: string) => Promise<MemberSource>;

/** A member is asked only for queries from which the result sets have been taken out. */
const operand = (): Promise<never> => Promise.reject(new Diagnostic('resultSetOperandUnsupported'));

/** A member's diagnostic, for a client that searched several. */
export function naming(database: string, { code, detail }: DiagnosticData): DiagnosticData {
  if (!detail || detail === database || detail.startsWith(`${database} `))
    return { code, detail: detail || database };
  return { code, detail: `${detail} (in ${database})` };
}

export function isOptional(optional: readonly string[] = [], database: string): boolean {
  return optional.some((name) => databaseKey(name) === databaseKey(database));
}

/** Like `Promise.all`, but fails as the first in the list that fails, so that the same request gets the same refusal. */
export async function inListOrder<T>(work: readonly Promise<T>[]): Promise<T[]> {
  for (const one of work) one.catch(() => undefined);
  const results: T[] = [];
  for (const one of work) results.push(await one);
  return results;
}

/** One request's way to its databases, whatever their sources. */
export class Members {
  readonly request: SourceRequest;
  readonly #sourceOf: SourceOf;
  readonly #config: Config;
  readonly #signal?: AbortSignal;

  constructor(sourceOf: SourceOf, config: Config, { caller, view }: SourceRequest, signal?: AbortSignal) {
    this.#config = config;
    this.#sourceOf = sourceOf;
    this.request = { caller, view };
    this.#signal = signal;
  }

  /** Asks all at once. The failure of one that is not optional fails the whole, and so does the failure of all. */
  async askAll<T extends { readonly missing?: readonly DiagnosticData[] }>(
    databases: readonly string[],
    optional: readonly string[] | undefined,
    ask: (database: string) => Promise<T>,
  ): Promise<{ answers: T[]; missing?: DiagnosticData[] }> {
    const outcomes = await inListOrder(
      databases.map(async (database) => {
        try {
          const answer = await ask(database);
          return { answer, missing: (answer.missing ?? []).map((one) => naming(database, one)) };
        } catch (error) {
          if (databases.length === 1 || !(error instanceof Diagnostic) || this.#signal?.aborted) throw error;
          const { code, detail } = naming(database, error);
          if (!isOptional(optional, database)) throw new Diagnostic(code, detail, { cause: error.cause });
          return { missing: [{ code, detail }] };
        }
      }),
    );
    const answers = outcomes.flatMap(({ answer }) => (answer ? [answer] : []));
    const missing = outcomes.flatMap((outcome) => outcome.missing);
    if (answers.length === 0) throw Diagnostic.fromData(missing[0] as DiagnosticData);
    return { answers, missing: missing.length > 0 ? missing : undefined };
  }

  /** Whether its source may sort for it. It may not by keys that would give hidden text away. */
  async sortsItself(
    database: string,
    keys: readonly SortKey[],
  ): Promise<'reliably' | 'unreliably' | undefined> {
    if (this.request.view.hiddenKey(database, keys)) return undefined;
    return (await this.#sourceOf(database)).sortsItself?.(database);
  }

  /** The catalog decides symbols for itself. Most other sources would refuse or misread one that is meant for another member. */
  async narrowed({ query, isAlone }: MemberQuery, database: string): Promise<Narrowed> {
    if ((await this.#sourceOf(database)).arrange) return { query };
    return narrowedFor(this.#config, database, query, isAlone === true);
  }

  /** In a database of several libraries only the holdings tell whose a record is, and many sources send none unasked. */
  #tellingLibrary(database: string, wanted: Retrieval): Retrieval {
    const symbols = this.request.view.symbolsOf(database);
    return symbols && !symbols.only ? { ...wanted, holdings: true } : wanted;
  }

  /** Undefined if the query's symbols leave the database nothing to find. */
  async #askedOf(whole: MemberQuery, database: string): Promise<MemberQuery | undefined> {
    const { query } = await this.narrowed(whole, database);
    if (query === whole.query) return whole;
    // The client's own form cannot be sent, so this throws if the tree does not say all that it did.
    treeOf(whole);
    return query && { query, hops: whole.hops };
  }

  async search(
    whole: MemberQuery,
    { database, id, sort }: Pick<Member, 'database' | 'id' | 'sort'>,
    first?: SourceSearch['first'],
  ): Promise<Found & { member: Member }> {
    const asked = await this.#askedOf(whole, database);
    if (!asked) return { hits: { databases: [database], count: 0 }, member: { database, id, count: 0 } };
    const source = await this.#sourceOf(database);
    const { caller, view } = this.request;
    const { type1, cql, hops } = asked;
    const found = await source.search(
      {
        caller: hops === caller.hops ? caller : { ...caller, hops },
        view,
        databases: [database],
        query: source.sortsItself ? asked.query : treeOf(asked),
        type1,
        cql,
        sort: sort ?? [],
        keep: { name: id, replace: true },
        first: first && this.#tellingLibrary(database, first),
        operand,
      },
      this.#signal,
    );
    const hits = found.isFleeting && caller.protocol === 'sru' ? undefined : found.hits;
    return Object.assign({ member: { database, id, sort, count: found.hits.count, hits } }, found);
  }

  /** At least one of the records, and perhaps not all. */
  async fetch(
    asked: MemberQuery,
    member: Member,
    { wanted, pins }: Pick<SourceFetch, 'wanted' | 'pins'>,
  ): Promise<readonly SourceEntry[]> {
    const { database, id, count } = member;
    const hits = member.hits ?? (await this.search(asked, member)).hits;
    if (hits.count !== count)
      throw new Diagnostic('resultSetExpired', `${database} has changed since the search`);
    const { caller, view } = this.request;
    return (await this.#sourceOf(database)).fetch(
      hits,
      {
        caller,
        view,
        set: id,
        wanted: this.#tellingLibrary(database, wanted),
        pins,
        asked: await this.#askedOf(asked, database),
      },
      this.#signal,
    );
  }

  async scan(database: string, request: SourceScan): Promise<ScanReply> {
    return (await this.#sourceOf(database)).scan({ ...request, databases: [database] }, this.#signal);
  }
}
