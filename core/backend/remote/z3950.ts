import { Diagnostic } from '../../base/diagnostic.js';
import { charsetOf, type TextCharset } from '../../client/charset.js';
import { ClientError, refusal, ServerDiagnostic } from '../../client/errors.js';
import { refusesAnyTerm, searchInEachForm } from '../../client/number-search.js';
import { ClientAssociation } from '../../client/z3950/association.js';
import { diagnosticsOf } from '../../client/z3950/diagnostics.js';
import { authenticationOf } from '../../client/z3950/init.js';
import { presentRequest, sortRequest } from '../../client/z3950/requests.js';
import { hitsOf, positionsOf, refusalsOf, remarksOf, scanEntriesOf } from '../../client/z3950/responses.js';
import type { Z3950Address } from '../../client/zurl.js';
import { hopsUnit } from '../../protocol/hops.js';
import type { External, OtherInformation } from '../../protocol/pdu/common.js';
import type { PduBody } from '../../protocol/pdu/pdu.js';
import type { RpnQuery } from '../../protocol/pdu/query.js';
import type { NamePlusRecord } from '../../protocol/pdu/retrieval.js';
import type { ScanReply } from '../backend.js';
import type { SourceEntry } from '../source.js';
import { Pool } from './pool.js';
import { type Connected, LoginError, PresentSize, type TargetContext } from './protocol.js';
import { type FirstPage, ReadAhead } from './read-ahead.js';
import type { TargetForm } from './records.js';
import {
  formRefused,
  type TargetFetch,
  type TargetHits,
  type TargetScan,
  type TargetSearch,
} from './target.js';

/** Names are used again in turn, so that no set has to be deleted. */
const setsPerConnection = 16;
const onlySetName = 'default';

// Bib-1 conditions, by what they call for.
const lostSet = [27, 30];
const namingRefused = [21, 22, 112, 128];
const tooLarge = [16, 17];

const isAmong = (error: unknown, conditions: readonly number[]): error is ServerDiagnostic =>
  error instanceof ServerDiagnostic && conditions.includes(error.bib1);

const surrogateOf = ({ record }: NamePlusRecord): ServerDiagnostic | undefined =>
  record.kind === 'surrogateDiagnostic' ? diagnosticsOf([record.value])[0] : undefined;

/** An association with the target, and the result sets that it has there. */
class Connection {
  readonly association: ClientAssociation;
  readonly charset: TextCharset;
  /** The target's name for each of our searches, by id, the least recently used first. */
  readonly sets = new Map<string, string>();
  /** The search whose set was made last, which even a target with one set still has. */
  latest?: string;
  hasAnswered = false;

  constructor(association: ClientAssociation, charset: TextCharset) {
    this.association = association;
    this.charset = association.negotiated ?? charset;
  }

  get isOpen(): boolean {
    return this.association.isOpen;
  }

  close(): Promise<void> {
    return this.association.close();
  }

  /** A name for a new set. The oldest set gives way if there are `most` already. */
  freeName(most: number): string {
    this.latest = undefined;
    if (most === 1) this.sets.clear();
    const names = [...this.sets.values()];
    for (let number = 0; number < most; number++) {
      const name = number === 0 ? onlySetName : String(number);
      if (!names.includes(name)) return name;
    }
    const [[id, name]] = this.sets as unknown as [[string, string]];
    this.sets.delete(id);
    return name;
  }
}

function recordsOf({ records, presentStatus }: PduBody<'presentResponse'>): readonly NamePlusRecord[] {
  const found = positionsOf(records);
  if (found.length === 0) throw refusal(`a Present (${presentStatus})`, refusalsOf(records));
  return found;
}

/** Those before the first diagnostic. */
function leadingRecords(found: readonly NamePlusRecord[]): External[] {
  const records: External[] = [];
  for (const { record } of found) {
    if (record.kind !== 'retrievalRecord') break;
    records.push(record.value);
  }
  return records;
}

/** The fields of a Search that ask for records with it. */
function askingFor({ syntax, elements, count }: Partial<FirstPage>, ofAnySet: boolean): object {
  const names = elements ? { kind: 'generic', value: elements } : undefined;
  const most = count ?? 0;
  return {
    smallSetUpperBound: most,
    largeSetLowerBound: ofAnySet ? 2 ** 31 - 1 : most + 1,
    mediumSetPresentNumber: ofAnySet ? most : 0,
    smallSetElementSetNames: names,
    mediumSetElementSetNames: ofAnySet ? names : undefined,
    preferredRecordSyntax: syntax,
  };
}

/** A Z39.50 server, through a pool of associations that all clients share. */
export class Z3950Target implements Connected {
  logins = 0;
  /** What the target calls itself. */
  software?: string;
  readonly #address: Z3950Address;
  readonly #context: TargetContext;
  readonly #charset: TextCharset;
  readonly #pool: Pool<Connection>;
  readonly #presentSize: PresentSize;
  readonly #ahead = new ReadAhead();
  /** Not to be asked for with a search. */
  readonly #refusedSyntaxes = new Set<string | undefined>();
  /** Whether it tells sets apart by name. Many say so at Init, and then answer from their latest search. */
  #keepsSets?: boolean;
  #piggybacks?: boolean;
  /** That of its latest association. */
  #agreedCharset: TextCharset;

  constructor(address: Z3950Address, context: TargetContext) {
    this.#address = address;
    this.#context = context;
    this.#piggybacks = context.piggybacks;
    this.#charset = charsetOf(context.remote.charset);
    this.#agreedCharset = this.#charset;
    this.#pool = new Pool(() => this.#connect(), context.remote.connections);
    this.#presentSize = new PresentSize(context.remote.recordsPerPresent);
  }

  get connections(): number {
    return this.#pool.size;
  }

  close(): void {
    this.#pool.closeIdle();
  }

  search(request: TargetSearch, signal?: AbortSignal): Promise<TargetHits> {
    return this.#using(signal, undefined, (connection) =>
      this.#search(connection, request, (query) => this.#searchAhead(query, connection, request, signal)),
    );
  }

  atHand({ id, wanted, count }: TargetFetch): readonly SourceEntry[] | undefined {
    const { records: reader } = this.#context;
    const [form] = wanted.start === 1 ? reader.z3950Forms(wanted) : [];
    const records = form && this.#ahead.recordsOf(id, form)?.slice(0, wanted.count);
    if (!form || !records) return undefined;
    const entries = records.map((record) => reader.fromZ3950(record, form, this.#agreedCharset));
    if (!entries.every((entry) => entry !== undefined)) return undefined;
    this.#ahead.fetched(id, form, records, wanted.count, wanted.count >= count);
    return entries;
  }

  fetch(request: TargetFetch, signal?: AbortSignal): Promise<readonly SourceEntry[]> {
    const { id } = request;
    const holdsSet = ({ sets, latest }: Connection): boolean =>
      this.#keepsSets === false ? latest === id : sets.has(id);
    return this.#using(signal, holdsSet, async (connection) => {
      if (await this.#stillHas(connection, id)) {
        try {
          return await this.#present(connection, request, signal);
        } catch (error) {
          if (!isAmong(error, lostSet)) throw error;
        }
      }
      const { count } = await this.#search(connection, request);
      if (count === request.count) return this.#present(connection, request, signal);
      connection.sets.delete(id);
      throw new Diagnostic('resultSetExpired', `${request.database} has changed since the search`);
    });
  }

  scan({ start, type1, count, position, step, hops }: TargetScan, signal?: AbortSignal): Promise<ScanReply> {
    return this.#using(signal, undefined, async ({ association, charset }) => {
      if (!association.options.includes('scan')) throw new Diagnostic('unsupportedService', 'scan');
      const { attributeSet, rpn } = this.#context.queries.rpn({ query: start, type1 }, charset);
      const value = {
        databaseNames: this.#address.databases,
        attributeSet,
        termListAndStartPoint: (rpn.value as { value: unknown }).value,
        stepSize: step,
        numberOfTermsRequested: count,
        preferredPositionInResponse: position,
        otherInfo: this.#hops(association, hops),
      };
      const response = await association.ask({ kind: 'scanRequest', value }, (answer) => answer);
      const refusals = diagnosticsOf(response.entries?.nonsurrogateDiagnostics);
      const listed = scanEntriesOf(response, charset);
      const entries = listed.flatMap((entry) => (entry instanceof ServerDiagnostic ? [] : entry));
      if (response.scanStatus === 'failure' || (refusals.length > 0 && entries.length === 0))
        throw refusal('the scan', refusals);
      const missing = [...refusals, ...remarksOf(response.otherInfo)];
      const at = response.positionOfTerm ?? position;
      const faultsBefore = listed
        .slice(0, Math.max(0, at - 1))
        .filter((entry) => entry instanceof ServerDiagnostic);
      return {
        entries: entries.slice(0, count),
        position: at - faultsBefore.length,
        atEnd: response.scanStatus === 'partial2' || response.scanStatus === 'partial4' ? false : undefined,
        missing: missing.length > 0 ? missing : undefined,
      };
    });
  }

  async #connect(): Promise<Connection> {
    const { remote, transport, secrets } = this.#context;
    const { password } = await secrets();
    const association = await ClientAssociation.connect(this.#address, transport);
    const proposal = {
      messageBytes: transport.messageBytes,
      options: ['search', 'present', 'scan', 'sort', 'namedResultSets'] as const,
      authentication: authenticationOf({ user: remote.user, group: remote.group, password }),
      charset: remote.charset ? this.#charset : undefined,
    };
    await association.init(proposal).catch((error) => {
      const isRefusal = error instanceof ServerDiagnostic || error.code === 'refused';
      throw isRefusal ? new LoginError(error.message) : error;
    });
    this.logins++;
    this.software = association.implementation;
    if (!association.options.includes('namedResultSets')) this.#keepsSets = false;
    const connection = new Connection(association, this.#charset);
    this.#agreedCharset = connection.charset;
    return connection;
  }

  /** A connection that has served before may have been dropped since, and the work is then done on another. */
  async #using<T>(
    signal: AbortSignal | undefined,
    prefers: ((connection: Connection) => boolean) | undefined,
    work: (connection: Connection) => Promise<T>,
  ): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      const connection = await this.#pool.acquire(signal, prefers);
      // Few targets can cancel a request, and waiting for its answer would keep the connection from other clients.
      const hangUp = (): void => connection.association.abort();
      signal?.addEventListener('abort', hangUp);
      const startedAt = Date.now();
      try {
        signal?.throwIfAborted();
        return await work(connection);
      } catch (error) {
        signal?.throwIfAborted();
        const isLost = error instanceof ClientError && error.code === 'connection';
        // After a restart the others are dead too.
        if (!connection.isOpen && connection.hasAnswered) this.#pool.closeIdle();
        if (!isLost || attempt > (connection.hasAnswered ? 3 : 1)) throw error;
      } finally {
        signal?.removeEventListener('abort', hangUp);
        this.#ahead.took(Date.now() - startedAt);
        connection.hasAnswered = true;
        this.#pool.release(connection);
      }
    }
  }

  /** Only zedgate is told, since some servers fail on information that they do not know. */
  #hops({ implementation }: ClientAssociation, hops = 0): OtherInformation | undefined {
    return implementation?.startsWith('zedgate') ? [hopsUnit(hops + 1)] : undefined;
  }

  #search(
    connection: Connection,
    request: TargetSearch,
    ask = (query: RpnQuery): Promise<TargetHits> => this.#searchFor(query, connection, request),
  ): Promise<TargetHits> {
    return searchInEachForm((forms) => this.#context.queries.rpn(request, connection.charset, forms), ask);
  }

  /** A response has room for either records or diagnostics, so one that is not a plain success is asked for again without. */
  async #searchAhead(
    query: RpnQuery,
    connection: Connection,
    request: TargetSearch,
    signal?: AbortSignal,
  ): Promise<TargetHits> {
    if (request.sort?.length || this.#context.piggybacks) return this.#searchFor(query, connection, request);
    const { page } = this.#ahead;
    try {
      const hits = page && (await this.#searchFor(query, connection, request, page));
      if (hits && !hits.missing) return hits;
    } catch (error) {
      // Time has run out, as opposed to a client's cancelling.
      if (signal?.reason instanceof ClientError) this.#ahead.pause();
      if (error instanceof ClientError && !signal?.aborted && error.code !== 'usage') {
        this.#ahead.pause();
        if (!connection.isOpen) throw new ClientError('connection', error.message);
      } else if (!(error instanceof ServerDiagnostic) || refusesAnyTerm(error)) throw error;
    }
    const hits = await this.#searchFor(query, connection, request);
    if (page) this.#ahead.pause();
    this.#ahead.searched(request.id, hits.count);
    return hits;
  }

  async #searchFor(
    query: RpnQuery,
    connection: Connection,
    request: TargetSearch,
    ahead?: FirstPage,
  ): Promise<TargetHits> {
    const { association, sets } = connection;
    const { id, sort = [], hops } = request;
    if (sort.length > 0 && !association.options.includes('sort')) throw new Diagnostic('sortUnsupported');
    sets.delete(id);
    const name = connection.freeName(this.#keepsSets === false ? 1 : setsPerConnection);
    const { first } = request;
    const forms =
      first && this.#piggybacks && sort.length === 0 ? this.#context.records.z3950Forms(first) : [];
    const form = forms.find(({ syntax }) => !this.#refusedSyntaxes.has(syntax));
    const page = ahead ?? (form ? { ...form, count: first?.count } : {});
    const value = Object.assign(askingFor(page, ahead !== undefined), {
      replaceIndicator: true,
      resultSetName: name,
      databaseNames: this.#address.databases,
      query: { kind: 'type1', value: query },
      otherInfo: this.#hops(association, hops),
    });
    let hits: TargetHits;
    try {
      hits = await association.ask({ kind: 'searchRequest', value }, (response) => {
        // A refusal of the records is none of the search.
        const isFound = form && response.searchStatus && response.resultCount > 0;
        const { count, missing } = hitsOf(isFound ? { ...response, records: undefined } : response);
        if (ahead) this.#ahead.searched(id, count, ahead, leadingRecords(positionsOf(response.records)));
        return { count, missing, records: form && this.#piggybacked(response, form, connection.charset) };
      });
    } catch (error) {
      if (name !== onlySetName && isAmong(error, namingRefused)) this.#keepsSets = false;
      else if (form && isAmong(error, formRefused)) this.#piggybacks = false;
      else throw error;
      return this.#searchFor(query, connection, request, ahead);
    }
    if (sort.length > 0 && hits.count > 0) await this.#sort(connection, name, request);
    sets.set(id, name);
    connection.latest = id;
    return hits;
  }

  /** Undefined unless the whole set came, in a form that is of use. */
  #piggybacked(
    { records, resultCount }: PduBody<'searchResponse'>,
    form: TargetForm,
    charset: TextCharset,
  ): SourceEntry[] | undefined {
    const found = positionsOf(records);
    const entries = found.flatMap(({ record }) =>
      record.kind === 'retrievalRecord'
        ? (this.#context.records.fromZ3950(record.value, form, charset) ?? [])
        : [],
    );
    return entries.length > 0 && entries.length === resultCount ? entries : undefined;
  }

  #sort({ association, charset }: Connection, name: string, { sort = [] }: TargetSearch): Promise<void> {
    const { missing } = sort.find((key) => typeof key.missing === 'string' && key.missing !== 'abort') ?? {};
    if (missing) throw new Diagnostic('unsupportedMissingValueAction', String(missing));
    const keys = sort.map((key) => this.#context.queries.sortKey(key));
    const request = sortRequest({ databases: this.#address.databases, charset }, name, name, keys);
    return association.ask(request, ({ sortStatus, diagnostics }) => {
      if (sortStatus !== 'success' && sortStatus !== 'partial1')
        throw diagnosticsOf(diagnostics)[0] ?? new Diagnostic('sortUnsupported');
    });
  }

  async #stillHas(connection: Connection, id: string): Promise<boolean> {
    if (!connection.sets.has(id)) return false;
    if (connection.latest === id) return true;
    if (this.#keepsSets === undefined) {
      // A target that heeds names has to refuse this one.
      const request = presentRequest('none', 1, 1, { syntax: this.#context.records.usualSyntax });
      this.#keepsSets = false;
      this.#keepsSets = await connection.association.ask(request, ({ records }) =>
        isAmong(
          refusalsOf(records)[0] ??
            (records?.kind === 'responseRecords' && records.value.map(surrogateOf)[0]),
          lostSet,
        ),
      );
    }
    return this.#keepsSets;
  }

  async #present(
    connection: Connection,
    { id, wanted, count: size }: TargetFetch,
    signal?: AbortSignal,
  ): Promise<SourceEntry[]> {
    const name = connection.sets.get(id) as string;
    connection.sets.delete(id);
    connection.sets.set(id, name);
    let refused: ServerDiagnostic | undefined;
    let refusedSyntax: string | undefined;
    const { database, records: reader } = this.#context;
    for (const [turn, form] of reader.z3950Forms(wanted).entries()) {
      if (form.syntax && form.syntax === refusedSyntax) continue;
      try {
        const found = await this.#presentSize.fitting(
          wanted.count,
          (count) => this.#presentAs(connection, name, wanted.start, count, form, signal),
          (error) => !isAmong(error, [...lostSet, ...formRefused]),
        );
        const entries = found.map((one) =>
          one.record.kind === 'retrievalRecord'
            ? reader.fromZ3950(one.record.value, form, connection.charset)
            : { database, diagnostic: surrogateOf(one) as ServerDiagnostic },
        );
        if (!entries.every((entry) => entry !== undefined)) continue;
        if (turn === 0 && wanted.start === 1 && found.length >= wanted.count)
          this.#ahead.fetched(id, form, leadingRecords(found), wanted.count, wanted.count >= size);
        return entries;
      } catch (error) {
        if (!isAmong(error, formRefused)) throw error;
        refused ??= error;
        if (error.bib1 === 239) {
          refusedSyntax = form.syntax;
          if (this.#piggybacks) this.#refusedSyntaxes.add(form.syntax);
        }
      }
    }
    throw refused ?? new Diagnostic('notInSyntax');
  }

  /** Each is a record or has a diagnostic. */
  async #presentAs(
    { association }: Connection,
    name: string,
    start: number,
    count: number,
    form: TargetForm,
    signal?: AbortSignal,
  ): Promise<readonly NamePlusRecord[]> {
    signal?.throwIfAborted();
    let found = (await association.ask(presentRequest(name, start, count, form), recordsOf)).slice(0, count);
    const surrogates = found.map(surrogateOf);
    if (surrogates.every((one) => isAmong(one, [...lostSet, ...formRefused]))) throw surrogates[0];
    // A record that is asked for alone may be larger.
    const large = count > 1 ? surrogates.findIndex((one) => isAmong(one, tooLarge)) : -1;
    if (large === 0) throw surrogates[0];
    if (large > 0) found = found.slice(0, large);
    if (found.some(({ record }, at) => record.kind !== 'retrievalRecord' && !surrogates[at]))
      throw new ClientError('protocol', 'it sent part of a record');
    return found;
  }
}
