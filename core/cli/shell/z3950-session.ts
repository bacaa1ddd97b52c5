import type { ReadQuery } from '../../client/driver.js';
import { type Change, updateRequest } from '../../client/z3950/extended-services.js';
import {
  deleteRequest,
  presentRequest,
  type Scope,
  scanRequest,
  searchRequest,
  sortRequest,
  type WireSortKey,
} from '../../client/z3950/requests.js';
import { serverName, type Z3950Address } from '../../client/zurl.js';
import { oids } from '../../oids.js';
import { UserError } from '../../user-error.js';
import { externalOf, externalUnit } from '../../z3950/pdu/external.js';
import { facetList } from '../../z3950/pdu/user-information.js';
import type { Context, Session } from './context.js';
import { Z3950Link } from './z3950-link.js';

export class Z3950Session implements Session {
  readonly address: string;
  readonly link: Z3950Link;
  readonly #context: Context;

  constructor(context: Context, address: Z3950Address) {
    this.#context = context;
    this.address = serverName(address);
    this.link = new Z3950Link(context, address);
  }

  get namesSets(): boolean {
    return this.link.options.includes('namedResultSets');
  }

  find(set: string, query: ReadQuery): Promise<void> {
    const { ssub, lslb, mspn, syntax, elements, facets } = this.#context.settings;
    const { kind, value } = searchRequest(this.#scope, set, query);
    const names = elements ? ({ kind: 'generic', value: elements } as const) : undefined;
    const extras = {
      smallSetUpperBound: ssub,
      largeSetLowerBound: lslb,
      mediumSetPresentNumber: mspn,
      smallSetElementSetNames: names,
      mediumSetElementSetNames: names,
      preferredRecordSyntax: ssub > 0 || mspn > 0 ? syntax : undefined,
      additionalSearchInfo: facets && [
        externalUnit(externalOf(oids.userInformation.facets, facetList, facets)),
      ],
    };
    return this.link.ask({ kind, value: { ...value, ...extras } });
  }

  show(set: string, start: number, count: number): Promise<void> {
    const request = presentRequest(set, start, count, this.#context.settings);
    return this.link.ask(request, `Sent presentRequest (${start}+${count}).`);
  }

  scan(start: ReadQuery, withinSet?: string): Promise<void> {
    const { scansize: count, scanpos: position, scanstep: step } = this.#context.settings;
    const { kind, value } = scanRequest(this.#scope, start, { count, position, step });
    const category = { categoryTypeId: oids.userInformation.scanSet, categoryValue: 1 };
    const otherInfo = withinSet
      ? [{ category, information: { kind: 'characterInfo', value: withinSet } } as const]
      : undefined;
    return this.link.ask({ kind, value: { ...value, otherInfo } });
  }

  sort(from: string, to: string, keys: readonly WireSortKey[]): Promise<void> {
    return this.link.ask(sortRequest(this.#scope, from, to, keys));
  }

  delete(sets: readonly string[]): Promise<void> {
    return this.link.ask(deleteRequest(sets));
  }

  update(change: Change): Promise<void> {
    return this.link.ask(updateRequest(this.#scope, change));
  }

  close(): Promise<void> {
    return this.link.close();
  }

  get #scope(): Scope {
    return { databases: this.#context.settings.databases, charset: this.link.charset };
  }
}

/** For the commands that SRU has nothing like. */
export function linkOf({ connected }: Context): Z3950Link {
  if (connected instanceof Z3950Session) return connected.link;
  throw new UserError('Only Z39.50 has this, and the connection is SRU');
}
