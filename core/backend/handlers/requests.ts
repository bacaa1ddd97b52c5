import type { Query, SortKey, TermQuery } from '../../query/tree.js';
import type * as backend from '../backend.js';

/** What every handler is told of the association that it serves. */
export interface HandlerRequest<State> {
  /** As `init` returned it, with the changes that handlers have made to it since. Kept as JSON. */
  readonly state: State;
  /** Random; one for each Z39.50 association, or each SRU request. */
  readonly association: string;
  readonly protocol: 'z3950' | 'sru';
  /** The name that the client logged in with, if `init` or the configuration accepted it. */
  readonly user?: string;
  /** Aborts when the client cancels or leaves, or `limits.querySeconds` is up. */
  readonly signal: AbortSignal;
}

export type InitRequest = Omit<HandlerRequest<never>, 'state'> &
  Pick<backend.InitRequest, 'credentials' | 'peer' | 'client'>;

/** What the server keeps of a search or a sort. */
export interface Hits<Data> {
  readonly count: number;
  /** Whatever `fetch` will need, such as the hits' ids. Kept as JSON, for as long as the set. */
  readonly data: Data;
}

export interface SearchRequest<State> extends HandlerRequest<State> {
  readonly set: string;
  readonly replace: boolean;
  readonly databases: readonly string[];
  readonly query: Query;
  readonly pqf: string;
  /** The client's own text, if it sent CQL. */
  readonly cql?: string;
  /** The earlier result sets that the query names. */
  readonly sets: Readonly<Record<string, Hits<unknown>>>;
  readonly sort: readonly SortKey[];
  readonly facets: readonly backend.FacetRequest[];
}

export interface SearchResult<Data> extends Partial<Hits<Data>> {
  readonly count: number;
  /** The hits are in the order of the request's `sort`, so the sort handler is not needed. */
  readonly sorted?: boolean;
  /** The terms of each facet, in the order of the request. */
  readonly facets?: readonly (readonly backend.CountedTerm[])[];
}

interface RetrievalRequest<State, Data> extends HandlerRequest<State> {
  readonly set: string;
  readonly data: Data;
  /** A name from `oids.syntax`, or the object identifier of a syntax that has none. */
  readonly syntax?: string;
  readonly elementSet?: string;
  readonly schema?: string;
}

export interface PresentRequest<State, Data> extends RetrievalRequest<State, Data> {
  /** From 1. The whole range lies inside the set. */
  readonly start: number;
  readonly count: number;
}

export interface FetchRequest<State, Data, Prepared> extends RetrievalRequest<State, Data> {
  /** From 1 to the set's count. */
  readonly position: number;
  /** What `present` returned for the range that this position is in. */
  readonly prepared: Prepared;
}

export interface ScanRequest<State>
  extends HandlerRequest<State>,
    Pick<backend.ScanRequest, 'databases' | 'count' | 'position' | 'step' | 'set'> {
  /** The term to start from, with the attributes that name its index. */
  readonly query: TermQuery;
  readonly pqf: string;
}

export interface ScanResult extends Omit<backend.ScanReply, 'position'> {
  /** Where the start term does stand, if not where it was asked to. */
  readonly position?: number;
}

export interface SortRequest<State, Data> extends HandlerRequest<State> {
  readonly inputs: readonly (Hits<Data> & { readonly set: string })[];
  /** The sorted set's name, which may be an input's. */
  readonly set: string;
  readonly keys: readonly SortKey[];
}

export interface DeleteRequest<State, Data> extends HandlerRequest<State> {
  readonly set: string;
  readonly data: Data;
}

export interface UpdateRequest<State>
  extends HandlerRequest<State>,
    Pick<backend.UpdateRequest, 'database' | 'action'> {
  readonly id?: string;
  /** As the client sent it. */
  readonly record?: Uint8Array;
}

export interface OrderRequest<State, Data>
  extends HandlerRequest<State>,
    Pick<backend.OrderRequest, 'contact' | 'itemRequest' | 'description'> {
  readonly item?: { readonly set: string; readonly position: number; readonly data: Data };
}

export interface ExtendedServiceRequest<State>
  extends HandlerRequest<State>,
    Pick<backend.ExtendedServiceRequest, 'function' | 'packageName' | 'xml'> {
  /** A name from `oids.extendedService`, or the object identifier of a package type that has none. */
  readonly type: string;
  /** The BER of the task-specific parameters, for a service that is not XML. */
  readonly bytes?: Uint8Array;
}
