import { textEncoderOf } from '../services/negotiation.js';
import type { Session } from '../session.js';

/** All that an open association knows between requests, as plain data, for another process to go on from. */
export interface Suspended {
  readonly session: Omit<Session, 'encodeText'>;
  /** How many requests it has had. */
  readonly sequence: number;
  readonly lostSets: readonly string[];
}

export function sessionOf({ session }: Suspended): Session {
  return { ...session, encodeText: textEncoderOf(session.characterSet) };
}
