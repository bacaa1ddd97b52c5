import { Diagnostic } from '../base/diagnostic.js';
import { lazy } from '../base/lazy.js';
import { isRemote, remoteDatabases } from '../config/databases.js';
import { databaseKey } from '../config/names.js';
import type { Hits } from '../result-sets/store.js';
import { isUnion } from '../result-sets/union.js';
import type {
  Description,
  InitReply,
  InitRequest,
  TargetStatus,
  UpdateReply,
  UpdateRequest,
} from './backend.js';
import type { Targets } from './remote/target.js';
import type { TargetsOptions } from './remote/targets.js';
import type { DescribeRequest, LocalSource, Source } from './source.js';
import type { MemberSource } from './union/members.js';

const loadTargets = lazy(() => import('./remote/targets.js'), 'calling');
const loadRemote = lazy(() => import('./remote/source.js'));
const loadUnion = lazy(() => import('./union/union.js'));

export interface RouterOptions extends TargetsOptions {
  /** By default, connections of this backend's own. */
  readonly targets?: Targets;
}

const unused: TargetStatus = {
  state: 'unknown',
  requests: 0,
  failures: 0,
  seconds: 0,
  logins: 0,
  connections: 0,
};

/** Sends each database to its source. The code for remote ones is loaded by the first request that names one. */
export class Router {
  readonly local: LocalSource;
  readonly #options: RouterOptions;
  readonly #remotes: readonly string[];
  #targets?: Targets;
  #loaded?: Promise<{ remote: MemberSource; union: Source }>;

  constructor(local: LocalSource, options: RouterOptions) {
    this.local = local;
    this.#options = options;
    this.#remotes = remoteDatabases(options.config);
    this.#targets = options.targets;
  }

  /** The local source searches its own databases together. With a remote one among them, they are a union. */
  sourceOf(databases: readonly string[], needsArranging = false): Source | Promise<Source> {
    const hasRemote = databases.some((name) => isRemote(this.#options.config, name));
    return hasRemote || (needsArranging && !this.local.arrange) ? this.#union() : this.local;
  }

  makerOf(hits: Hits): Source | Promise<Source> {
    return isUnion(hits) ? this.#union() : this.local;
  }

  async memberOf(database: string): Promise<MemberSource> {
    return isRemote(this.#options.config, database) ? (await this.#load()).remote : this.local;
  }

  /** Undefined if only using the name will tell. */
  has(database: string): boolean | Promise<boolean> | undefined {
    return isRemote(this.#options.config, database) || this.local.has?.(database);
  }

  /** Whether the names of all databases are known. */
  get knowsNames(): boolean {
    return this.local.has !== undefined || this.#remotes.length > 0;
  }

  async init(request: InitRequest, signal?: AbortSignal): Promise<InitReply> {
    const reply = await this.local.init(request, signal);
    if (this.#remotes.length === 0) return reply;
    return { ...reply, services: [...new Set(['scan', 'sort', 'delete', ...reply.services] as const)] };
  }

  async describe(request: DescribeRequest, signal?: AbortSignal): Promise<Description> {
    const description = await this.local.describe(request, signal);
    if (this.#remotes.length === 0) return description;
    const databases = new Map(description.databases.map((one) => [databaseKey(one.name), one]));
    for (const name of this.#remotes)
      databases.set(databaseKey(name), { name, target: this.#targets?.status?.(name) ?? unused });
    return { ...description, databases: [...databases.values()] };
  }

  update(request: UpdateRequest, signal?: AbortSignal): Promise<UpdateReply> {
    if (!isRemote(this.#options.config, request.database)) return this.local.update(request, signal);
    throw new Diagnostic(
      'extendedServiceDenied',
      `${request.database} is a remote database, which cannot be changed here`,
    );
  }

  async #union(): Promise<Source> {
    return (await this.#load()).union;
  }

  #load(): Promise<{ remote: MemberSource; union: Source }> {
    this.#loaded ??= (async () => {
      const { config } = this.#options;
      this.#targets ??= new (await loadTargets()).ConfiguredTargets(this.#options);
      const remote = new (await loadRemote()).RemoteSource(this.#targets, config);
      const union = new (await loadUnion()).Union((name) => this.memberOf(name), config);
      return { remote, union };
    })();
    return this.#loaded;
  }
}
