import type { DiagnosticData } from '../base/diagnostic.js';
import type { Grs1Element } from '../marc/grs1.js';
import type { Holding } from '../marc/holdings.js';
import type { Definition, PresetName } from '../marc/index/definition.js';
import type { StoredRecord } from '../marc/stored.js';
import type { Query, SortKey, TermQuery, Type1Query } from '../query/tree.js';
import type { CirculationStatus } from './circulation/circulation.js';

/**
 * All that Z39.50 and SRU ask of whatever holds the records. Requests and replies survive JSON.
 * A method refuses by throwing a Diagnostic. Any other error is logged, and the client is told nothing of it.
 */
export interface Backend {
  init(request: InitRequest, signal?: AbortSignal): Promise<InitReply>;
  describe(request: Request, signal?: AbortSignal): Promise<Description>;
  search(request: SearchRequest, signal?: AbortSignal): Promise<SearchReply>;
  present(request: PresentRequest, signal?: AbortSignal): Promise<PresentReply>;
  scan(request: ScanRequest, signal?: AbortSignal): Promise<ScanReply>;
  sort(request: SortRequest, signal?: AbortSignal): Promise<SortReply>;
  delete(request: DeleteRequest, signal?: AbortSignal): Promise<DeleteReply>;
  update(request: UpdateRequest, signal?: AbortSignal): Promise<UpdateReply>;
  order(request: OrderRequest, signal?: AbortSignal): Promise<OrderReply>;
  extendedService(request: ExtendedServiceRequest, signal?: AbortSignal): Promise<ExtendedServiceReply>;
  close(request: Request, signal?: AbortSignal): Promise<void>;
}

export const operations = [
  'init',
  'describe',
  'search',
  'present',
  'scan',
  'sort',
  'delete',
  'update',
  'order',
  'extendedService',
  'close',
] as const satisfies readonly (keyof Backend)[];

export interface Caller {
  /** Random; one for each Z39.50 association, or each SRU request. */
  readonly association: string;
  /** A Z39.50 result set belongs to its association. An SRU one has a random name, and belongs to whoever knows it. */
  readonly protocol: 'z3950' | 'sru';
  /** Rises with each request of the association, so that a late or repeated one can be told from a new one. */
  readonly sequence?: number;
  /** As `init` returned it. */
  readonly user?: string;
  /** On a virtual host, the only databases and aliases that exist. */
  readonly databases?: readonly string[];
  /** How many of zedgate's proxies the request has passed. */
  readonly hops?: number;
}

export interface Request {
  readonly caller: Caller;
}

export interface Credentials {
  readonly user: string;
  readonly password: string;
  readonly group?: string;
}

export interface InitRequest extends Request {
  readonly credentials?: Credentials;
  /** The client's address. */
  readonly peer?: string;
  readonly client?: { readonly id?: string; readonly name?: string; readonly version?: string };
}

/** What a backend does besides search and present. */
export type Service = 'scan' | 'sort' | 'delete' | 'extendedServices';

export interface InitReply {
  readonly user?: string;
  readonly services: readonly Service[];
  /** The backend needs an association's requests one at a time. */
  readonly serial?: true;
}

export interface Description {
  /** The databases and aliases that this caller may read. */
  readonly databases: readonly DatabaseDescription[];
  /** By lower-cased name, for those databases that were built otherwise than the configuration says. */
  readonly definitions?: Readonly<Record<string, BuiltDefinition>>;
}

export interface BuiltDefinition extends Pick<Definition, 'preset' | 'indexes'> {
  readonly isAuthority?: true;
}

export interface DatabaseDescription {
  readonly name: string;
  readonly title?: string;
  readonly description?: string;
  readonly records?: number;
  /** When it was last brought up to date, in milliseconds since 1970. */
  readonly updatedAt?: number;
  /** A ZeeRex document to serve in place of the generated one. */
  readonly explain?: string;
  /** Present for a partial alias that answers without these members, because they do not exist. */
  readonly lacking?: readonly string[];
  /** Present for a remote database. */
  readonly target?: TargetStatus;
  /** Present in the server's check of itself, for a database with a circulation system. */
  readonly circulation?: CirculationStatus;
  /** Present in the server's check of itself, for a database of the catalog. */
  readonly upkeep?: {
    readonly isStale?: boolean;
    readonly hasFailedRun: boolean;
    readonly needsReindex: boolean;
  };
}

/** How a remote database's target has answered since the process started. */
export interface TargetStatus {
  /** By its latest request. */
  readonly state: 'unknown' | 'up' | 'down';
  readonly requests: number;
  /** Requests that got no usable answer. A diagnostic is an answer. */
  readonly failures: number;
  /** The time of all requests together. */
  readonly seconds: number;
  readonly logins: number;
  /** Those that are open now. */
  readonly connections: number;
}

export interface Retrieval {
  /** From 1. */
  readonly start: number;
  readonly count: number;
  /** What the client asked for; `syntax` is an object identifier. A backend may return any format it has. */
  readonly syntax?: string;
  readonly elementSet?: string;
  readonly schema?: string;
  /** The client will be shown each record's holdings. */
  readonly holdings?: boolean;
  /** The client will be shown none of a record's items, whatever its format. */
  readonly withoutItems?: boolean;
  /** The client will be told each record's origins. */
  readonly origins?: boolean;
  /** No more than this will be sent on, so records beyond it need not be fetched. */
  readonly maxBytes?: number;
}

export interface FacetRequest {
  /** A Bib-1 use attribute or an index's name. */
  readonly index: number | string;
  readonly limit: number;
  /** How many terms to pass over first. */
  readonly offset?: number;
  /** A search with more hits than this need have no facets. */
  readonly upToHits?: number;
}

/** Tells one record of a database from every other, whatever search found it. */
export interface RecordName {
  readonly database: string;
  /** Absent if the record has none that may be shown. */
  readonly id?: string;
  /** A digest of its description. Present unless the id is the catalog's own, since others may be shared or used again. */
  readonly check?: string;
}

export interface SearchRequest extends Request {
  readonly databases: readonly string[];
  /** Sort keys inside it (attribute type 7) are the backend's to find. */
  readonly query: Query;
  /** The client's own text, if the query came as CQL. */
  readonly cql?: string;
  /** The client's own query, if it came as Type-1 and a remote database is named. */
  readonly type1?: Type1Query;
  /**
   * Records to return in place of the query's hits, each by its name, or by all its names if it is merged.
   * One that is not found has a diagnostic in its place. No set is kept.
   */
  readonly named?: readonly (readonly RecordName[])[];
  /** Without it, no result set is kept. */
  readonly keep?: { readonly name: string; readonly replace: boolean; readonly seconds?: number };
  readonly sort?: readonly SortKey[];
  readonly facets?: readonly FacetRequest[];
  /** Records to return with the count: the first entry whose `upToHits` is absent or not exceeded applies. */
  readonly retrieve?: readonly (Retrieval & { readonly upToHits?: number })[];
}

export interface CountedTerm {
  readonly term: string;
  readonly display?: string;
  readonly count?: number;
}

export interface SearchReply {
  readonly count: number;
  /** Absent if there were no hits or no records were wanted. Failing to retrieve does not fail the search. */
  readonly retrieved?: PresentReply | { readonly diagnostic: DiagnosticData };
  /** False if SRU asked to keep the set and the backend cannot. */
  readonly kept?: false;
  /** Present if the hits are only a part: for each database that failed, why. Each detail names its database. */
  readonly missing?: readonly DiagnosticData[];
  /** In the order of the request. */
  readonly facets?: readonly { readonly index: number | string; readonly terms: readonly CountedTerm[] }[];
  /** In place of the facets, which a search with a remote database in it does not have. */
  readonly countsByDatabase?: readonly { readonly database: string; readonly count: number }[];
  /**
   * For the usage counts, in a search of several databases: the hits that each has, before any are merged.
   * One without hits may be left out, and it is empty when SRU reads a set again.
   */
  readonly shares?: readonly { readonly database: string; readonly count: number }[];
  /** Present if an alias merges duplicates and the hits are too many for that: the most that it merges. */
  readonly unmerged?: number;
}

export interface PresentRequest extends Request, Retrieval {
  readonly set: string;
}

/** A library that has a record. */
export interface Owner {
  readonly database: string;
  /** Its ISIL or OCLC symbol. */
  readonly symbol?: string;
  /** The record's id in that database. */
  readonly id?: string;
}

/** A database's own record, and how old the status of its copies is. Times are in milliseconds since 1970. */
export interface Origin {
  readonly name: RecordName;
  /** When its circulation system gave the copies, if it did. */
  readonly checkedAt?: number;
  /** When its database was last brought up to date, if it is the catalog's and the copies are the stored ones. 0 if that is not known. */
  readonly updatedAt?: number;
}

/** What a source knows about a record. What it leaves out follows from the configuration of the record's database. */
export interface RecordFacts {
  readonly database?: string;
  /** Which MARC it is. */
  readonly preset?: PresetName;
  /** Present if the retrieval asked for them. */
  readonly holdings?: readonly Holding[];
  /** Whose it is. Absent unless it is merged or its database has a symbol. A database may have several libraries. */
  readonly owners?: readonly Owner[];
  /** Present if the retrieval asked for them. A merged record has several, and the first is the record that is shown. */
  readonly origins?: readonly Origin[];
  /** The whole record as its source had it in MARC-8, in base64, for a client that is served MARC-8. */
  readonly marc8?: string;
}

export type PresentedRecord = RecordFacts &
  (
    | { readonly content: RecordContent }
    | {
        readonly diagnostic: DiagnosticData;
        /** Its database, which an alias can do without, has failed since the search. */
        readonly isMissing?: true;
      }
  );

export interface PresentReply {
  /** The size of the whole set. */
  readonly count: number;
  /** From `start` on. Fewer than asked for at the set's end or a limit on size or number, but never none for that reason. */
  readonly records: readonly PresentedRecord[];
  /** The backend has element sets of its own, so a name that the protocol does not know is no error. */
  readonly ownElementSets?: true;
  /** The client searched an alias that serves MARC-8. */
  readonly encoding?: 'marc8';
}

export interface ScanRequest extends Request {
  readonly databases: readonly string[];
  readonly start: TermQuery;
  /** `start` as it came, as in a search. */
  readonly type1?: Type1Query;
  readonly count: number;
  /** Where the start term should stand among the entries: from 0 (just before the first) to `count` + 1. */
  readonly position: number;
  /** How many terms to pass over between entries. */
  readonly step: number;
  /** List only the terms of this result set's records. */
  readonly set?: string;
}

export interface ScanReply {
  readonly entries: readonly CountedTerm[];
  /** Where the start term, or the first after it, does stand. */
  readonly position: number;
  /** Whether the list has no entry before the first of these, and none after the last. */
  readonly atStart?: boolean;
  readonly atEnd?: boolean;
  /** As in a search. */
  readonly missing?: readonly DiagnosticData[];
}

export interface SortRequest extends Request {
  readonly inputs: readonly string[];
  readonly output: string;
  readonly keys: readonly SortKey[];
}

export interface SortReply {
  readonly count?: number;
}

export interface DeleteRequest extends Request {
  /** Absent for all of the association's sets. */
  readonly sets?: readonly string[];
}

export interface DeleteReply {
  /** For each set named, whether there was one. */
  readonly deleted: readonly boolean[];
}

export interface UpdateRequest extends Request {
  readonly database: string;
  /** `put` inserts or replaces. */
  readonly action: 'insert' | 'replace' | 'delete' | 'put';
  /** Each in any format that `zedgate load` reads. A deletion needs only one of the two. */
  readonly records: readonly { readonly base64?: string; readonly id?: string }[];
}

export interface UpdateReply {
  /** For each record: its id once the change is durable and searchable, or why it was not made. */
  readonly results: readonly ({ readonly id: string } | { readonly diagnostic: DiagnosticData })[];
}

export interface OrderRequest extends Request {
  readonly item?: { readonly set: string; readonly position: number };
  readonly contact?: { readonly name?: string; readonly phone?: string; readonly email?: string };
  /** The request that the client attached, such as an ISO ILL one: as text if it is XML. */
  readonly itemRequest?: { readonly syntax?: string; readonly text?: string; readonly base64?: string };
  readonly description?: string;
}

export interface OrderReply {
  readonly reference: string;
}

/** An extended service other than Update and Item Order. */
export interface ExtendedServiceRequest extends Request {
  /** The package type's object identifier. */
  readonly type: string;
  readonly function: 'create' | 'delete' | 'modify';
  readonly packageName?: string;
  /** The task-specific parameters: as text for an XML service, otherwise their bytes. */
  readonly xml?: string;
  readonly base64?: string;
}

export interface ExtendedServiceReply {
  readonly status: 'done' | 'accepted';
  readonly xml?: string;
}

/** A record as a backend has it. The protocol converts it to what the client asked for. */
export type RecordContent =
  | { readonly format: 'marc'; readonly stored: StoredRecord }
  | { readonly format: 'xml'; readonly text: string; readonly schema?: string }
  | { readonly format: 'text'; readonly text: string }
  | { readonly format: 'json'; readonly text: string }
  | { readonly format: 'grs1'; readonly elements: readonly Grs1Element[] }
  /** Already in the record syntax with this object identifier, and sent as it is. */
  | { readonly format: 'bytes'; readonly syntax: string; readonly base64: string };

/** The records that go out with a search that has this many hits, if any do. */
export function retrievalFor({ retrieve }: SearchRequest, hits: number): Retrieval | undefined {
  const retrieval = retrieve?.find(({ upToHits = hits }) => hits <= upToHits);
  return hits > 0 && retrieval && retrieval.count > 0 ? retrieval : undefined;
}

/** Whose a record is, as far as its source says. */
export function ownersOf({ owners, database }: RecordFacts): readonly Owner[] {
  return owners ?? (database === undefined ? [] : [{ database }]);
}

export type OperationName = (typeof operations)[number];
type BackendCall = (request: Request, signal?: AbortSignal) => Promise<unknown>;

/** A Backend whose every call goes through `around`. */
export function interceptAll(
  backend: Backend,
  around: (
    name: OperationName,
    call: BackendCall,
    request: Request,
    signal?: AbortSignal,
  ) => Promise<unknown>,
): Backend {
  const entries = operations.map((name): [OperationName, BackendCall] => {
    const call: BackendCall = (request, signal) => (backend[name] as BackendCall)(request, signal);
    return [name, (request, signal) => around(name, call, request, signal)];
  });
  return Object.fromEntries(entries) as unknown as Backend;
}

/** A Backend with some methods replaced. Spreading would lose those of a class. */
export function intercept(backend: Backend, replacements: Partial<Backend>): Backend {
  return { ...interceptAll(backend, (_, call, request, signal) => call(request, signal)), ...replacements };
}
