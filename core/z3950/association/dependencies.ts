import type { Pdu } from '../pdu/pdu.js';
import type { RpnStructure, WireQuery } from '../pdu/query.js';

/** `any` where the request does not show which. */
type Sets = readonly string[] | 'any';

/** The result sets that a request uses. */
export interface Footprint {
  readonly reads: Sets;
  readonly writes?: string;
}

function setsInRpn({ kind, value }: RpnStructure): string[] {
  if (kind === 'rpnRpnOp') return [...setsInRpn(value.rpn1), ...setsInRpn(value.rpn2)];
  if (value.kind === 'attrTerm') return [];
  return [value.kind === 'resultSet' ? value.value : value.value.resultSet];
}

function setsIn({ kind, value }: WireQuery): Sets {
  if (kind === 'type1' || kind === 'type101') return setsInRpn(value.rpn);
  // CCL says `set=`, and CQL `resultSetId`. A false alarm only makes a request wait.
  const text = value instanceof Uint8Array ? value : value.encoding.value;
  return /set/i.test(Buffer.from(text).toString('latin1')) ? 'any' : [];
}

/** Undefined for a request that has to run alone: a Delete, or an extended service such as Update. */
export function footprintOf({ kind, value }: Pdu): Footprint | undefined {
  switch (kind) {
    case 'searchRequest':
      return { reads: setsIn(value.query), writes: value.resultSetName };
    case 'presentRequest':
      return { reads: [value.resultSetId] };
    case 'scanRequest':
      return { reads: value.otherInfo ? 'any' : [] };
    case 'sortRequest':
      return { reads: value.inputResultSetNames, writes: value.sortedResultSetName };
    default:
      return undefined;
  }
}

function disturbs({ writes }: Footprint, other: Footprint): boolean {
  if (writes === undefined) return false;
  return writes === other.writes || other.reads === 'any' || other.reads.includes(writes);
}

export function sameReference(one: Pdu, other: Pdu): boolean {
  const none = new Uint8Array();
  return Buffer.compare(one.value.referenceId ?? none, other.value.referenceId ?? none) === 0;
}

interface Placed {
  readonly request: Pdu;
  readonly footprint?: Footprint;
}

/** Whether two requests must keep their order: the client could not tell the answers apart, or they share a set. */
export function conflict(one: Placed, other: Placed): boolean {
  const [a, b] = [one.footprint, other.footprint];
  if (!a || !b || sameReference(one.request, other.request)) return true;
  return disturbs(a, b) || disturbs(b, a);
}
