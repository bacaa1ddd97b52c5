import type { Config } from '../../config/config.js';
import type { Suspended } from '../../z3950/association/suspended.js';
import type { ByAddress } from '../admission.js';
import type { LogLevel } from '../log.js';

/** What a helper needs to open the same backend as the first process. */
export interface Brief<Options = unknown> {
  readonly config: Config;
  readonly logLevel: LogLevel;
  readonly options: Options;
}

/** The result sets of a store that only one process can reach. */
export interface PortableSets<Packed = unknown> {
  /** Removes an association's sets, and gives them as plain data. */
  pack(owner: string): Packed;
  unpack(owner: string, packed: Packed): void;
}

/** An association on its way to a helper. Its socket goes with the message. */
export interface Transfer {
  readonly id: number;
  readonly peer?: string;
  readonly association: Suspended;
  readonly sets: unknown;
}

export type ToHelper =
  | ({ readonly kind: 'brief'; readonly version: string } & Brief)
  | ({ readonly kind: 'transfer' } & Transfer)
  | { readonly kind: 'balances'; readonly balances: ByAddress }
  | { readonly kind: 'stop' };

export type FromHelper =
  | { readonly kind: 'ready' }
  | { readonly kind: 'adopted' | 'ended'; readonly id: number }
  | { readonly kind: 'report'; readonly active: number; readonly requests: ByAddress }
  | { readonly kind: 'log'; readonly line: string };
