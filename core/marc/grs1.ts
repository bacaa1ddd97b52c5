/** An element of a GRS-1 record, Z39.50's tree of tagged values. Plain data. */
export interface Grs1Element {
  /** The tag set: 1 is M, 2 is G, and 3 is for local string tags. */
  readonly tagType?: number;
  readonly tag: number | string;
  readonly occurrence?: number;
  readonly content: Grs1Content;
}

export type Grs1Content =
  | { readonly type: 'string'; readonly value: string }
  | { readonly type: 'numeric'; readonly value: number }
  | { readonly type: 'trueOrFalse'; readonly value: boolean }
  /** A GeneralizedTime, such as 20261220093000. */
  | { readonly type: 'date'; readonly value: string }
  | { readonly type: 'oid'; readonly value: string }
  | { readonly type: 'octets'; readonly base64: string }
  | { readonly type: 'ext'; readonly syntax: string; readonly base64: string }
  | { readonly type: 'diagnostic'; readonly condition: number; readonly detail?: string }
  | { readonly type: 'intUnit'; readonly value: number; readonly unit: Grs1Unit }
  | { readonly type: 'elementNotThere' | 'elementEmpty' | 'noDataRequested' }
  | { readonly type: 'subtree'; readonly elements: readonly Grs1Element[] };

export interface Grs1Unit {
  readonly system?: string;
  readonly type?: number | string;
  readonly unit?: number | string;
  readonly scale?: number;
}
