import type { Config } from '../../config/config.js';
import { Diagnostic } from '../../diagnostic.js';
import type { Backend, Caller, Request, Service } from '../backend.js';
import { Access, type UserDirectory } from '../catalog/access.js';
import { withDeadline } from '../deadline.js';
import { StoredAssociation } from './association.js';
import { HandlerDatabases } from './databases.js';
import { extendedService, order, update } from './extended-services.js';
import { type AnyHandlers, defineHandlers, type Handlers } from './handlers.js';
import { retrieve } from './present.js';
import { scan, search } from './search.js';
import { deleteSets, sort } from './sets.js';
import { MemoryStateStore, type StateStore } from './state-store.js';
import { Queues, type Turn } from './turn.js';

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
  const { limits } = config;
  const access = new Access(config, users);
  const databases = new HandlerDatabases(config, access, users);
  const queues = new Queues();
  const offer = { services: servicesOf(handlers), serial: true } as const;
  let started: Promise<unknown> | undefined;

  async function start(): Promise<void> {
    started ??= (async () => handlers.start?.())();
    try {
      await started;
    } catch (error) {
      started = undefined;
      throw error;
    }
  }

  function inTurn<T>(
    caller: Caller,
    cancel: AbortSignal | undefined,
    work: (association: StoredAssociation, signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    return queues.run(caller.association, async () => {
      await start();
      return withDeadline(limits.querySeconds, cancel, (signal) =>
        work(new StoredAssociation(states, caller, limits, signal), signal),
      );
    });
  }

  const identityOf = ({
    association,
    protocol,
    user,
  }: Caller): Pick<Caller, 'association' | 'protocol' | 'user'> => ({ association, protocol, user });

  /** A method that runs between the loading of its association and the saving of it. */
  function method<Asked extends Request, Reply>(
    work: (turn: Turn, request: Asked) => Promise<Reply>,
  ): (request: Asked, cancel?: AbortSignal) => Promise<Reply> {
    return (request, cancel) =>
      inTurn(request.caller, cancel, async (association, signal) => {
        if (!(await association.load()) && handlers.init)
          throw new Diagnostic('temporaryError', 'the association has expired; connect again');
        const common = { ...identityOf(request.caller), state: association.state, signal };
        try {
          return await work({ handlers, limits, databases, association, common }, request);
        } finally {
          await association.save();
        }
      });
  }

  return {
    start,
    async stop() {
      await queues.drained();
      const wasStarted = started !== undefined;
      started = undefined;
      if (wasStarted) await handlers.stop?.();
    },
    init: ({ caller, credentials, peer, client }, cancel) =>
      inTurn(caller, cancel, async (association, signal) => {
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
    describe: method(async ({ common }, { caller }) => ({
      databases: await databases.describe(caller, await handlers.explain?.(common)),
    })),
    search: method(search),
    present: method(async (turn, request) =>
      retrieve(turn, request.set, await turn.association.requireSet(request.set), request),
    ),
    scan: method(scan),
    sort: method(sort),
    delete: method(deleteSets),
    update: method(update),
    order: method(order),
    extendedService: method(extendedService),
    close: ({ caller }) =>
      inTurn(caller, undefined, async (association, signal) => {
        const isStored = await association.load();
        if (isStored) await association.remove();
        if (isStored || !handlers.init)
          await handlers.close?.({ ...identityOf(caller), state: association.state, signal });
      }),
  };
}
