import type { Backend, Caller } from '../backend/backend.js';
import type { Config } from '../config/config.js';
import type { Log } from '../log.js';
import type { IndexMap } from '../query/index-map.js';
import type { TextEncoder } from './ber/writer.js';
import type { Option } from './pdu/init.js';

/** What every association of a server shares. */
export interface Environment {
  readonly backend: Backend;
  readonly config: Config;
  readonly indexMap: IndexMap;
  readonly log: Log;
}

export type CharacterSet = 'utf8' | 'latin1';

/** What Init negotiated. It is all that the listener remembers of an association. */
export interface Session {
  readonly caller: Caller;
  readonly version: 2 | 3;
  readonly options: readonly Option[];
  readonly preferredMessageSize: number;
  readonly exceptionalRecordSize: number;
  /** Absent if none was negotiated. */
  readonly characterSet?: CharacterSet;
  /** The client was promised records in UTF-8, which outweighs an alias that serves MARC-8. */
  readonly recordsInUtf8?: boolean;
  /** How the strings of responses are encoded; UTF-8 if absent. */
  readonly encodeText?: TextEncoder;
}

/** What a service needs to answer one request. */
export interface Exchange extends Environment {
  readonly session: Session;
  readonly caller: Caller;
  readonly signal: AbortSignal;
}
