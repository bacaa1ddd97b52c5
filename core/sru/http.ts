/** An HTTP request, whether a socket or API Gateway brought it. */
export interface HttpRequest {
  readonly method: string;
  /** Still percent-encoded. */
  readonly path: string;
  /** Raw, without the `?`. */
  readonly query: string;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly body: Uint8Array;
  /** The client's address. */
  readonly peer?: string;
  /** Whether it came over TLS. */
  readonly secure?: boolean;
  /** On a virtual host, the only databases and aliases that exist. */
  readonly databases?: readonly string[];
  /** Where Z39.50 is served, as `host:port`, if not where this request arrived. For the search page's settings. */
  readonly z3950Address?: string;
  /** A response that would be larger holds fewer records. By default, `limits.messageBytes`. */
  readonly maxResponseBytes?: number;
  readonly signal?: AbortSignal;
}

export interface HttpResponse {
  readonly status: number;
  /** By lower-case name. The length is left to the sender, as is dropping the body for HEAD. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string | Uint8Array;
}
