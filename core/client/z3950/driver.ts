import type { SortKey } from '../../query/tree.js';
import type { PduBody } from '../../z3950/pdu/pdu.js';
import { charsetOf } from '../charset.js';
import type { Cursor, Driver, ReadQuery, RecordInput, ScanEntry, UpdateAction } from '../driver.js';
import { ClientError, refusal, ServerDiagnostic } from '../errors.js';
import {
  type ConnectOptions,
  type ScanOptions,
  type SearchOptions,
  transportOf,
  type UpdateOptions,
} from '../options.js';
import type { Z3950Address } from '../zurl.js';
import { Association } from './association.js';
import { Channel } from './channel.js';
import { diagnosticsOf } from './diagnostics.js';
import { serviceOutcome, updateRequest } from './extended-services.js';
import { authenticationOf, initDiagnostics, initRequest, selectedCharset } from './init.js';
import { present, type Source } from './present.js';
import { deleteRequest, type Scope, scanRequest, searchRequest, sortRequest, syntaxOid } from './requests.js';
import { refusalsOf, scanEntriesOf } from './responses.js';

function countOf({ searchStatus, resultCount, records }: PduBody<'searchResponse'>): number {
  const refusals = refusalsOf(records);
  if (!searchStatus || refusals.length > 0) throw refusal('the search', refusals);
  if (!Number.isSafeInteger(resultCount) || resultCount < 0) {
    throw new ClientError('protocol', `the server says that it found ${resultCount} records`);
  }
  return resultCount;
}

export class Z3950Driver implements Driver {
  readonly #source: Source & Scope;
  #sets = 0;

  static async open(address: Z3950Address, options: ConnectOptions): Promise<Z3950Driver> {
    const { signal } = options;
    const transport = transportOf(options);
    const named = charsetOf(options.charset);
    const marcCharset = options.marcCharset ? charsetOf(options.marcCharset) : undefined;
    const request = initRequest({
      messageBytes: transport.messageBytes,
      authentication: authenticationOf(options),
      charset: options.charset ? named : undefined,
    });
    const channel = await Channel.open(address, { ...transport, signal });
    const association = new Association(channel, transport.timeout);
    const accept = (response: PduBody<'initResponse'>): Z3950Driver => {
      if (!response.result) throw refusal('the connection', initDiagnostics(response));
      association.options = response.options;
      const charset = charsetOf(selectedCharset(response) ?? named.name);
      channel.encodeText = charset.encode;
      return new Z3950Driver({ association, databases: address.databases, charset, marcCharset });
    };
    return association.ask(request, accept, signal).catch((error) => {
      channel.close();
      throw error;
    });
  }

  private constructor(source: Source & Scope) {
    this.#source = source;
  }

  async search(query: ReadQuery, { sort = [], syntax, signal }: SearchOptions): Promise<Cursor> {
    // Before the search, which may be slow, and not after it.
    syntaxOid(syntax);
    const name = this.#nextName();
    const serial = this.#sets;
    const count = await this.#source.association.ask(
      searchRequest(this.#source, name, query),
      countOf,
      signal,
    );
    const cursor = this.#cursor(name, serial, count);
    if (sort.length > 0 && count > 0) await this.#sort(cursor.check(), name, sort, signal);
    return cursor;
  }

  async scan(start: ReadQuery, options: ScanOptions): Promise<ScanEntry[]> {
    const read = (response: PduBody<'scanResponse'>): ScanEntry[] => {
      const refusals = diagnosticsOf(response.entries?.nonsurrogateDiagnostics);
      if (response.scanStatus === 'failure' || refusals.length > 0) throw refusal('the scan', refusals);
      return scanEntriesOf(response, this.#source.charset).map((entry) => {
        if (entry instanceof ServerDiagnostic) throw entry;
        return entry;
      });
    };
    return this.#source.association.ask(scanRequest(this.#source, start, options), read, options.signal);
  }

  async update(
    action: UpdateAction,
    record: RecordInput,
    { id, signal }: UpdateOptions,
  ): Promise<'done' | 'accepted'> {
    const request = updateRequest(this.#source, { action, record, id });
    const { status, diagnostics } = await this.#source.association.ask(request, serviceOutcome, signal);
    if (status === 'failure') throw refusal('the update', diagnostics);
    return status;
  }

  close(): Promise<void> {
    return this.#source.association.close();
  }

  get #keepsSets(): boolean {
    return this.#source.association.options.includes('namedResultSets');
  }

  #nextName(): string {
    this.#sets++;
    return this.#keepsSets ? String(this.#sets) : 'default';
  }

  #sort(from: string, to: string, keys: readonly SortKey[], signal?: AbortSignal): Promise<void> {
    const read = ({ sortStatus, diagnostics }: PduBody<'sortResponse'>): void => {
      if (sortStatus !== 'success' && sortStatus !== 'partial1')
        throw refusal('the sort', diagnosticsOf(diagnostics));
    };
    return this.#source.association.ask(sortRequest(this.#source, from, to, keys), read, signal);
  }

  #cursor(name: string, serial: number, count: number): Cursor & { check(): string } {
    // Otherwise the records of a later search would pass for this one's.
    const check = (): string => {
      if (this.#keepsSets || serial === this.#sets) return name;
      throw new ClientError(
        'usage',
        'this server keeps one result set, and a later one has replaced this one',
      );
    };
    const deleted = ({ deleteOperationStatus: status }: PduBody<'deleteResultSetResponse'>): void => {
      if (status !== 'success') throw new ClientError('refused', `the result set was not deleted: ${status}`);
    };
    return {
      name,
      count,
      check,
      fetch: (start, wanted, as, signal) =>
        present(this.#source, check, { start, count: wanted, as, signal }),
      sort: async (keys, signal) => {
        const [from, to, next] = [check(), this.#nextName(), this.#sets];
        await this.#sort(from, to, keys, signal);
        return this.#cursor(to, next, count);
      },
      delete: async (signal) => this.#source.association.ask(deleteRequest([check()]), deleted, signal),
    };
  }
}
