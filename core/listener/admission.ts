import { isLoopback, peerKey } from '../backend/peer.js';
import { defaultLimits, type Limits } from '../config/limits.js';
import { Diagnostic } from '../diagnostic.js';

/** What one address is using. */
export class Allowance {
  connections = 0;
  readonly mostConnections: number;
  readonly #perSecond: number;
  #tokens: number;
  #filledAt = 0;

  constructor(limits: Limits, peer?: string) {
    // Loopback is a benchmark, or a proxy that stands for everyone.
    const limit = (name: 'associationsPerAddress' | 'requestsPerSecond'): number =>
      isLoopback(peer) && limits[name] === defaultLimits[name] ? Number.POSITIVE_INFINITY : limits[name];
    this.mostConnections = limit('associationsPerAddress');
    this.#perSecond = this.#tokens = limit('requestsPerSecond');
  }

  /** Counts a request, or refuses it. A second's worth may come at once. */
  admit(): Diagnostic | undefined {
    const rate = this.#perSecond;
    if (rate === Number.POSITIVE_INFINITY) return undefined;
    const now = performance.now();
    this.#tokens = Math.min(rate, this.#tokens + ((now - this.#filledAt) * rate) / 1000);
    this.#filledAt = now;
    if (this.#tokens < 1) return new Diagnostic('temporaryError', `limits.requestsPerSecond is ${rate}`);
    this.#tokens--;
    return undefined;
  }

  /** Until its bucket is full again, connecting anew must not give a client a fresh one. */
  isUnused(now: number): boolean {
    return this.connections === 0 && now - this.#filledAt > 1000;
  }
}

/** Counts the connections of both protocols, in all and by address. */
export class Admission {
  readonly #limits: Limits;
  readonly #allowances = new Map<string, Allowance>();
  #connections = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** The allowance for a new connection, or the limit that refuses it. */
  enter(peer?: string): Allowance | string {
    const { associations } = this.#limits;
    if (this.#connections >= associations) return `limits.associations is ${associations}`;
    const key = peerKey(peer);
    const allowance = this.#allowances.get(key) ?? new Allowance(this.#limits, peer);
    if (allowance.connections >= allowance.mostConnections)
      return `limits.associationsPerAddress is ${allowance.mostConnections}`;
    this.#allowances.set(key, allowance);
    allowance.connections++;
    this.#connections++;
    return allowance;
  }

  leave(allowance: Allowance): void {
    allowance.connections--;
    this.#connections--;
  }

  forgetUnused(now: number): void {
    for (const [key, allowance] of this.#allowances)
      if (allowance.isUnused(now)) this.#allowances.delete(key);
  }
}
