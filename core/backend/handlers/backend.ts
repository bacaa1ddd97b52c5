import type { Config } from '../../config/config.js';
import { Diagnostic } from '../../diagnostic.js';
import type { Backend, Request, Service } from '../backend.js';
import { Access, type UserDirectory } from '../catalog/access.js';
import { HandlerDatabases } from './databases.js';
import { extendedService, order, update } from './extended-services.js';
import { type AnyHandlers, defineHandlers, type Handlers } from './handlers.js';
import { retrieve } from './present.js';
import { identityOf, Runner } from './runner.js';
import { scan, search } from './search.js';
import { deleteSets, sort } from './sets.js';
import { MemoryStateStore, type StateStore } from './state-store.js';

export type { StateStore };

export interface HandlersBackendOptions {
  readonly config: Config;
  /** By default, this process's memory. */
  readonly states?: StateStore;
  /** By default, the configuration's. */
  readonly users?: UserDirectory;
}

export interface HandlersBackend extends Backend {
  /** Runs the start handler, unless it has run. The first request does so too. */
  start(): Promise<void>;
  /** Runs the stop handler once the requests in hand have ended, if the start handler has run. */
  stop(): Promise<void>;
}

function servicesOf(handlers: AnyHandlers): Service[] {
  const own = (['scan', 'sort', 'delete'] as const).filter((name) => handlers[name]);
  return handlers.update || handlers.order || handlers.extendedService ? [...own, 'extendedServices'] : own;
}

/** The Backend over a user's handlers. It keeps nothing between requests but in `states`. */
export function handlersBackend<State, Data, Prepared>(
  given: Handlers<State, Data, Prepared>,
  { config, states = new MemoryStateStore(), users = async () => config.users }: HandlersBackendOptions,
): HandlersBackend {
  const handlers: AnyHandlers = defineHandlers(given);
  const access = new Access(config, users);
  const databases = new HandlerDatabases(config, access, users);
  const offer = { services: servicesOf(handlers), serial: true } as const;
  const runner = new Runner({ handlers, limits: config.limits, databases }, states);
  const searchOnce = runner.method(search);
  const forget = runner.method(({ association }, { name }: Request & { name: string }) =>
    association.deleteSet(name),
  );

  return {
    start: () => runner.start(),
    stop: () => runner.stop(),
    init: ({ caller, credentials, peer, client }, cancel) =>
      runner.run(caller, cancel, async (association, signal) => {
        const user = await access.logIn(credentials);
        if (!handlers.init) return { ...offer, user };
        const request = { ...identityOf(caller), user, credentials, peer, client, signal };
        const state = (await handlers.init(request)) ?? {};
        // An init handler that returns false means to refuse, and must not let the client in.
        if (typeof state !== 'object')
          throw new TypeError(
            'the init handler must return an object or nothing, and refuse by throwing a Diagnostic',
          );
        association.begin(state);
        await association.save();
        return { ...offer, user: user ?? credentials?.user };
      }),
    describe: runner.method(async ({ common }, { caller }) => ({
      databases: await databases.describe(caller, await handlers.explain?.(common)),
    })),
    async search(request, cancel) {
      try {
        return await searchOnce(request, cancel);
      } catch (error) {
        // Left in place, the old set would answer a Present meant for the search that failed.
        const { caller, keep } = request;
        if (keep?.replace && Diagnostic.from(error).code !== 'cancelled')
          await forget({ caller, name: keep.name }).catch(() => undefined);
        throw error;
      }
    },
    present: runner.method(async (turn, request) =>
      retrieve(turn, request.set, await turn.association.requireSet(request.set), request),
    ),
    scan: runner.method(scan),
    sort: runner.method(sort),
    delete: runner.method(deleteSets),
    update: runner.method(update),
    order: runner.method(order),
    extendedService: runner.method(extendedService),
    close: ({ caller }) =>
      runner.run(caller, undefined, async (association, signal) => {
        const isStored = await association.load();
        if (isStored) await association.remove();
        if (isStored || !handlers.init)
          await handlers.close?.({ ...identityOf(caller), state: association.state, signal });
      }),
  };
}
