import type { Grs1Element } from '../marc/grs1.js';
import type { StoredRecord } from '../marc/stored.js';

/** A record as a backend has it. The protocol converts it to what the client asked for. */
export type RecordContent =
  | { readonly format: 'marc'; readonly stored: StoredRecord }
  | { readonly format: 'xml'; readonly text: string; readonly schema?: string }
  | { readonly format: 'text'; readonly text: string }
  | { readonly format: 'json'; readonly text: string }
  | { readonly format: 'grs1'; readonly elements: readonly Grs1Element[] }
  /** Already in the record syntax with this object identifier, and sent as it is. */
  | { readonly format: 'bytes'; readonly syntax: string; readonly base64: string };
