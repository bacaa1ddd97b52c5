import { randomUUID } from 'node:crypto';
import type { Hits, Order, Selection } from '../../catalog/catalog.js';
import { Diagnostic } from '../../diagnostic.js';
import type { Plan } from '../../query/plan.js';
import type { ResultSet, ResultSetStore, SetKey } from '../../result-sets/store.js';
import type { Pins } from '../../result-sets/windows.js';
import type { Caller } from '../backend.js';
import type { Databases } from './databases.js';

const maxNameLength = 200;

/** The hits that a search pins at once: two screens' worth. */
export const firstWindowSize = 20;

export function resultSetOf(
  search: Selection & { order: Order; encoding?: 'marc8' },
  { count, refs, cursor, snapshot }: Hits,
  seconds: number,
): ResultSet {
  const { databases, order, encoding } = search;
  // A plan that is already bound to its moment stays so, however often its set is sorted.
  const plan: Plan =
    search.plan.kind === 'asOf' ? search.plan : { kind: 'asOf', snapshot, plan: search.plan };
  const expiresAt = Date.now() + seconds * 1000;
  return { uid: randomUUID(), databases, plan, order, count, first: { refs, cursor }, encoding, expiresAt };
}

/** The result sets that a caller may reach. */
export class ResultSets {
  readonly store: ResultSetStore;
  readonly #databases: Databases;

  constructor(store: ResultSetStore, databases: Databases) {
    this.store = store;
    this.#databases = databases;
  }

  keyOf(caller: Caller, name: string): SetKey {
    if (name.length > maxNameLength)
      throw new Diagnostic('illegalResultSetName', `over ${maxNameLength} characters`);
    return {
      owner: caller.protocol === 'sru' ? `sru:${name}` : caller.association,
      name,
      sequence: caller.sequence,
    };
  }

  pinsOf(caller: Caller, name: string): Pins {
    return { store: this.store, key: this.keyOf(caller, name) };
  }

  async require(caller: Caller, name: string): Promise<ResultSet> {
    const set = await this.store.get(this.keyOf(caller, name));
    if (!set) throw new Diagnostic('unknownResultSet', name);
    await this.#databases.checkReadable(caller, set.databases);
    return set;
  }

  async asOperand(caller: Caller, name: string, databases: readonly string[]): Promise<Plan> {
    const set = await this.require(caller, name);
    const outside = set.databases.find((database) => !databases.includes(database));
    if (outside)
      throw new Diagnostic(
        'databaseCombination',
        `result set ${name} is from ${outside}, which was not named`,
      );
    return set.plan;
  }
}
