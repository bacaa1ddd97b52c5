import type { Statement } from 'better-sqlite3';
import type { Hits, SearchRequest } from '../catalog.js';
import type { Connection } from './connection.js';
import type { Copy } from './copies.js';
import { soleToken } from './cost.js';
import { refOf } from './fetch.js';
import { markOf, quoted } from './plan-sql.js';

interface Shortcut {
  readonly id: number;
  readonly key: string;
  readonly select: Statement<unknown[], string>;
}

/**
 * Answers the commonest search, for one token in one database, with one statement where the general way
 * takes four. It bets on the copy that was live last time, and the same statement checks the bet.
 */
export class TokenSearcher {
  readonly #connection: Connection;
  readonly #shortcuts = new Map<string, Shortcut>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Notes a copy that has just proved searchable. */
  remember({ id, key, termRuns }: Copy): void {
    if (termRuns > 0 || this.#shortcuts.get(key)?.id === id) return;
    // The copy's last seq, the count and the first hits. The count is looked up only if those fill the page.
    const select = this.#connection.column<string>(`
      SELECT concat_ws(' ', lastSeq, iif(found = ?, (SELECT records FROM terms_${id} WHERE term = ?), found), seqs)
      FROM (SELECT count(*) AS found, group_concat(rowid, ' ') AS seqs FROM (SELECT rowid FROM words_${id}(?) ORDER BY rowid LIMIT +?))
      CROSS JOIN copies WHERE id = ${id} AND live AND termRuns = 0`);
    this.#shortcuts.set(key, { id, key, select });
  }

  /** Undefined if the general way has to be taken. */
  search({ databases, plan, order, limit }: SearchRequest): Hits | undefined {
    const shortcut = databases.length === 1 ? this.#shortcuts.get(databases[0] as string) : undefined;
    const token = soleToken(plan);
    if (!shortcut || token === undefined || order.length > 0 || limit === 0) return undefined;
    const numbers = this.#ask(shortcut, token, limit)?.split(' ');
    if (!numbers) {
      this.#shortcuts.delete(shortcut.key);
      return undefined;
    }
    const { id, key } = shortcut;
    const snapshot = { [key]: markOf({ id, lastSeq: Number(numbers[0]) }) };
    const refs = numbers.slice(2).map((seq) => refOf(id, seq));
    const cursor = refs.length > 0 ? [0, Number(numbers.at(-1))] : undefined;
    return { count: Number(numbers[1]), refs, cursor, snapshot };
  }

  #ask({ select }: Shortcut, token: string, limit: number): string | undefined {
    try {
      return select.get(limit, token, quoted([token]), limit);
    } catch {
      // Its tables went with a replaced copy. The general way meets any other fault again, and reports it.
      return undefined;
    }
  }
}
