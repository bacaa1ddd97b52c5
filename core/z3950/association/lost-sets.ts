import type { Backend } from '../../backend/backend.js';
import { intercept } from '../../backend/intercept.js';
import { Diagnostic } from '../../diagnostic.js';
import type { Query } from '../../query/tree.js';

const mostNames = 1000;
const longestName = 256;

function setsIn(query: Query): string[] {
  if (query.kind === 'term') return [];
  return query.kind === 'set' ? [query.name] : [...setsIn(query.left), ...setsIn(query.right)];
}

/**
 * The names whose last search failed. A backend that never saw that search, or was cut short in it,
 * still has the set before, which would answer a Present meant for the new one.
 */
export class LostSets {
  readonly #names = new Set<string>();
  /** The backend, as if those sets did not exist. */
  readonly backend: Backend;

  constructor(backend: Backend) {
    this.backend = intercept(backend, {
      search: async (request, signal) => {
        this.#check(setsIn(request.query));
        const { keep } = request;
        if (!keep || !this.#names.has(keep.name)) return backend.search(request, signal);
        const reply = await backend.search({ ...request, keep: { ...keep, replace: true } }, signal);
        if (!signal?.aborted) this.#names.delete(keep.name);
        return reply;
      },
      sort: async (request, signal) => {
        this.#check(request.inputs);
        const reply = await backend.sort(request, signal);
        if (!signal?.aborted) this.#names.delete(request.output);
        return reply;
      },
      present: async (request, signal) => {
        this.#check([request.set]);
        return backend.present(request, signal);
      },
      scan: async (request, signal) => {
        this.#check([request.set]);
        return backend.scan(request, signal);
      },
      order: async (request, signal) => {
        this.#check([request.item?.set]);
        return backend.order(request, signal);
      },
    });
  }

  get isEmpty(): boolean {
    return this.#names.size === 0;
  }

  get names(): string[] {
    return [...this.#names];
  }

  add(name: string): void {
    if (name.length <= longestName) this.#names.add(name);
    if (this.#names.size > mostNames) this.#names.delete(this.#names.values().next().value as string);
  }

  #check(names: readonly (string | undefined)[]): void {
    const lost = names.find((name) => name !== undefined && this.#names.has(name));
    if (lost !== undefined) throw new Diagnostic('unknownResultSet', lost);
  }
}
