import { Diagnostic, type DiagnosticData } from '../../base/diagnostic.js';
import { databaseKey } from '../../config/names.js';
import { passingPins } from '../../result-sets/store.js';
import type { RecordName, SearchReply } from '../backend.js';
import type { PageCirculation } from '../circulation/open.js';
import { answersTo, queryFor } from '../record-names.js';
import type { Router } from '../router.js';
import { readAll, type Source, type SourceEntry, unkeptName } from '../source.js';
import { naming } from '../union/members.js';
import type { CheckedSearch } from './finding.js';
import { regrouped } from './merging.js';
import { serve } from './records/path.js';

/** In one database. Each name may cost a search of someone else's server. */
const mostNames = 50;
/** A number that finds more than this was not searched as a number. */
const mostCandidates = 20;

const operand = (): Promise<never> => Promise.reject(new Diagnostic('resultSetOperandUnsupported'));

/** SRU's diagnostics from 10 to 48 are about the query, but for 47, which is a lack of resources. */
const refusesNumber = ({ sru }: Diagnostic): boolean => sru >= 10 && sru <= 48 && sru !== 47;

const namesIn = (database: string, names: readonly RecordName[]): RecordName[] =>
  names.filter((name) => databaseKey(name.database) === databaseKey(database));

async function searchedFor(
  source: Source,
  database: string,
  id: string,
  { caller, view, retrieve }: CheckedSearch,
  signal?: AbortSignal,
): Promise<SourceEntry[]> {
  const wanted = { ...retrieve?.[0], start: 1, count: mostCandidates, origins: true };
  const asked = { caller, view, databases: [database], query: queryFor(id), sort: [], retrieve: [wanted] };
  const { hits, entries: first = [] } = await source.search({ ...asked, operand }, signal);
  if (hits.count > mostCandidates) return [];
  const reading = { caller, view, set: unkeptName, pins: passingPins() };
  const entries = [...first];
  for await (const more of readAll(hits.count - first.length, ({ start, count }) =>
    source.fetch(hits, { ...reading, wanted: { ...wanted, start: first.length + start, count } }, signal),
  ))
    entries.push(...more);
  return entries.map((entry) => ({ ...entry, database: entry.database ?? database }));
}

/** Finds records by their names, among the databases of a search and under its rules. */
export class NamedRecords {
  readonly #router: Router;
  readonly #circulation?: PageCirculation;

  constructor(router: Router, circulation?: PageCirculation) {
    this.#router = router;
    this.#circulation = circulation;
  }

  async find(
    named: readonly (readonly RecordName[])[],
    request: CheckedSearch,
    signal?: AbortSignal,
  ): Promise<SearchReply> {
    const { databases, view, retrieve } = request;
    if (databases.some((database) => namesIn(database, named.flat()).length > mostNames))
      throw new Diagnostic(
        'unsupportedParameterValue',
        `over ${mostNames} records of one database are named`,
      );
    const groups = named.map((names) => (view.mergedBy ? names : names.slice(0, 1)));
    const { found, missing } = await this.#findAll(groups.flat(), request, signal);
    const entries = groups.map((names): SourceEntry => {
      const own = [...new Set(names.flatMap((name) => found.get(JSON.stringify(name)) ?? []))];
      return own.length > 1
        ? regrouped(own, databases, view)
        : (own[0] ?? { diagnostic: { code: 'recordDeleted' } });
    });
    const count = entries.length;
    const wanted = { ...retrieve?.[0], start: 1, count, origins: true };
    const records = await serve(entries, { databases, view, wanted, circulation: this.#circulation }, signal);
    return {
      count,
      retrieved: { count, records, encoding: view.encoding },
      missing: missing.length > 0 ? missing : undefined,
      shares: databases.length > 1 ? [] : undefined,
    };
  }

  /** Remote databases are asked at once. The local ones take turns, since handlers keep one set under a name. */
  async #findAll(
    names: readonly RecordName[],
    request: CheckedSearch,
    signal?: AbortSignal,
  ): Promise<{ found: Map<string, SourceEntry | undefined>; missing: DiagnosticData[] }> {
    const found = new Map<string, SourceEntry | undefined>();
    const failures = new Map<string, DiagnosticData>();
    const findIn = async (source: Source, database: string): Promise<void> => {
      try {
        for (const name of namesIn(database, names))
          found.set(JSON.stringify(name), await this.#findOne(source, database, name, request, signal));
      } catch (error) {
        if (!(error instanceof Diagnostic) || signal?.aborted || request.databases.length === 1) throw error;
        failures.set(database, naming(database, error));
      }
    };
    const members = await Promise.all(
      request.databases.map(async (database) => ({
        database,
        source: await this.#router.sourceOf([database]),
      })),
    );
    const local = members.filter(({ source }) => source === this.#router.local);
    const turns = [local, ...members.filter((member) => !local.includes(member)).map((member) => [member])];
    await Promise.all(
      turns.map(async (turn) => {
        for (const { source, database } of turn) await findIn(source, database);
      }),
    );
    return { found, missing: request.databases.flatMap((database) => failures.get(database) ?? []) };
  }

  /** Undefined unless exactly one record that may be served has the name. */
  async #findOne(
    source: Source,
    database: string,
    name: RecordName,
    request: CheckedSearch,
    signal?: AbortSignal,
  ): Promise<SourceEntry | undefined> {
    const { id, check } = name;
    if (id === undefined) return undefined;
    const candidates =
      source.lookUp && check === undefined
        ? [(await source.lookUp(database, id, signal)) ?? []].flat()
        : await searchedFor(source, database, id, request, signal).catch((error) =>
            error instanceof Diagnostic && refusesNumber(error) ? [] : Promise.reject(error),
          );
    const wanted = { start: 1, count: candidates.length, origins: true, withoutItems: true };
    const served = await serve(candidates, { databases: [database], view: request.view, wanted }, signal);
    const matches = candidates.filter((_, at) =>
      served[at]?.origins?.some((own) => answersTo(own.name, name)),
    );
    return matches.length === 1 ? matches[0] : undefined;
  }
}
