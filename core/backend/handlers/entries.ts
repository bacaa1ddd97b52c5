import { Diagnostic } from '../../diagnostic.js';
import type { StateStore } from './state-store.js';

const formatVersion = 1;

export interface Entry<T> {
  readonly value: T;
  /** Milliseconds since 1970. */
  readonly expiresAt: number;
}

/** What JSON would turn into something else, or drop, in silence. */
function unfitKind(value: unknown): string | undefined {
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : String(value);
  if (typeof value !== 'object')
    return ['function', 'symbol', 'bigint'].find((type) => type === typeof value);
  if (value === null || Array.isArray(value)) return undefined;
  // A plain object's prototype has none of its own, whichever realm it is from.
  const prototype = Object.getPrototypeOf(value);
  return prototype && Object.getPrototypeOf(prototype) ? value.constructor.name : undefined;
}

/** Throws a TypeError for a value that would not come back as it went in. */
export function strictJson(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key, converted) {
    const kind = unfitKind(this[key]);
    if (kind === undefined) return converted;
    throw new TypeError(`state and data are kept as JSON, which cannot hold the ${kind} in "${key}"`);
  });
}

export async function readEntry<T>(store: StateStore, key: string): Promise<Entry<T> | undefined> {
  const json = await store.get(key);
  if (json === undefined) return undefined;
  const entry: Entry<T> & { version: number } = JSON.parse(json);
  if (entry.version !== formatVersion)
    throw new Diagnostic('temporaryError', 'the server has been upgraded; connect again');
  return entry.expiresAt > Date.now() ? entry : undefined;
}

export function writeEntry(store: StateStore, key: string, json: string, seconds: number): Promise<void> {
  const expiresAt = Math.ceil(Date.now() + seconds * 1000);
  return store.put(key, `{"version":${formatVersion},"expiresAt":${expiresAt},"value":${json}}`, expiresAt);
}
