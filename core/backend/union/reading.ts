import { Diagnostic, type DiagnosticData } from '../../base/diagnostic.js';
import { databaseKey } from '../../config/names.js';
import type { Pins } from '../../result-sets/store.js';
import type { Member, MemberHits } from '../../result-sets/union.js';
import type { Retrieval } from '../backend.js';
import { type SourceEntry, type SourceFetch, sizeOf } from '../source.js';
import { inListOrder, isOptional, type Members, naming } from './members.js';

/** Records this near to each other are fetched by one request, with those between them. */
const nearby = 5;

/** Whose record stands at an offset when the members take turns, and at which of its own positions. */
export function locate(counts: readonly number[], offset: number): { member: number; position: number } {
  if (counts.length === 1) return { member: 0, position: offset + 1 };
  let [rounds, left] = [0, offset];
  for (;;) {
    const active = counts.flatMap((count, member) => (count > rounds ? [member] : []));
    const end = Math.min(...active.map((member) => counts[member] as number));
    const size = (end - rounds) * active.length;
    if (left < size)
      return {
        member: active[left % active.length] as number,
        position: rounds + Math.floor(left / active.length) + 1,
      };
    [rounds, left] = [end, left - size];
  }
}

export function countOf({ members, sorted }: MemberHits): number {
  return sorted?.length ?? members.reduce((sum, { count }) => sum + count, 0);
}

/** The members, each held to its records among these, which stand at the set's positions. */
export function heldTo({ members, sorted }: MemberHits, refs: readonly string[]): Member[] {
  const counts = members.map(({ count }) => count);
  const own = counts.map((count) => Array<string>(count).fill(''));
  for (const [at, ref] of refs.entries()) {
    const { member, position } = locate(counts, sorted?.[at] ?? at);
    (own[member] as string[])[position - 1] = ref;
  }
  return members.map((member, at) =>
    member.hits && own[at]?.some(Boolean)
      ? { ...member, hits: { ...member.hits, first: { refs: own[at] } } }
      : member,
  );
}

/** Fetches the records of a union's hits from its members, all members at once. */
export class SetReader {
  readonly #members: Members;
  readonly #hits: MemberHits;
  readonly #pins: Pins;
  readonly #lost: SourceFetch['lost'];

  constructor(members: Members, hits: MemberHits, pins: Pins, lost?: SourceFetch['lost']) {
    this.#lost = lost;
    this.#members = members;
    this.#hits = hits;
    this.#pins = pins;
  }

  /** The range has to be within the set. After `until`, or past `maxBytes`, the first records alone may be returned. */
  async read(wanted: Retrieval, until = Infinity): Promise<SourceEntry[]> {
    const { members, sorted } = this.#hits;
    const counts = members.map(({ count }) => count);
    const places = Array.from({ length: wanted.count }, (_, at) => {
      const offset = wanted.start - 1 + at;
      return locate(counts, sorted?.[offset] ?? offset);
    });
    const fetched = await inListOrder(
      members.map((_, at) => {
        const positions = places.filter((place) => place.member === at).map(({ position }) => position);
        return this.#fetch(at, positions, wanted, until);
      }),
    );
    const entries: SourceEntry[] = [];
    for (const { member, position } of places) {
      const entry = fetched[member]?.get(position);
      if (!entry) break;
      entries.push(entry);
    }
    return entries;
  }

  /** The members share the set's windows, each taking every so many numbers. */
  #pinsOf(member: number): Pins {
    const { length } = this.#hits.members;
    return {
      get: (number) => this.#pins.get(number * length + member),
      pin: (number, page) => this.#pins.pin(number * length + member, page),
    };
  }

  /** By position. The first of `positions` is always among them. */
  async #fetch(
    index: number,
    positions: readonly number[],
    wanted: Retrieval,
    until: number,
  ): Promise<Map<number, SourceEntry>> {
    const { asked, members, optional } = this.#hits;
    const member = members[index] as Member;
    const { database } = member;
    const needed = new Set(positions);
    const isNear = (from: number, step: number): number | undefined =>
      Array.from({ length: nearby }, (_, at) => from + step * (at + 1)).find((position) =>
        needed.has(position),
      );
    const found = new Map<number, SourceEntry>();
    const withRestMissing = (diagnostic: DiagnosticData): typeof found => {
      for (const position of needed) found.set(position, { database, diagnostic, isMissing: true });
      return found;
    };
    const failure = this.#lost?.get(databaseKey(database));
    if (failure) return withRestMissing(failure);
    let bytes = 0;
    try {
      for (const [turn, start] of positions.entries()) {
        if (!needed.has(start)) continue;
        if (turn > 0 && (bytes > (wanted.maxBytes ?? Infinity) || Date.now() > until)) break;
        let end = start;
        for (
          let next: number | undefined = start;
          next !== undefined;
          next = needed.has(end + 1) ? end + 1 : isNear(end, 1)
        )
          end = next;
        const records = await this.#members.fetch(asked, member, {
          wanted: { ...wanted, start, count: end - start + 1 },
          pins: this.#pinsOf(index),
        });
        for (const [at, record] of records.entries()) {
          if (!needed.delete(start + at)) continue;
          found.set(start + at, record.database === undefined ? { ...record, database } : record);
          bytes += sizeOf(record);
        }
      }
    } catch (error) {
      if (members.length === 1 || !(error instanceof Diagnostic) || error.code === 'cancelled') throw error;
      const diagnostic = naming(database, error);
      if (!isOptional(optional, database))
        throw new Diagnostic(diagnostic.code, diagnostic.detail, { cause: error.cause });
      return withRestMissing(diagnostic);
    }
    return found;
  }
}
