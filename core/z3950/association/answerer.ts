import { Diagnostic } from '../../diagnostic.js';
import { logFailure } from '../../log-failure.js';
import type { Pdu } from '../pdu/pdu.js';
import type { Service } from '../services/service.js';
import { services } from '../services/services.js';
import type { Environment, Session } from '../session.js';
import { LostSets } from './lost-sets.js';
import type { Suspended } from './suspended.js';

function serviceFor({ kind }: Pdu): Service<Pdu['value']> {
  return services[kind] as Service<Pdu['value']>;
}

/** Turns one association's requests into responses. */
export class Answerer {
  readonly session: Session;
  readonly #environment: Environment;
  #lostSets?: LostSets;
  #sequence: number;

  constructor(environment: Environment, session: Session, suspended?: Suspended) {
    this.#environment = environment;
    this.session = session;
    this.#sequence = suspended?.sequence ?? 0;
    for (const name of suspended?.lostSets ?? []) this.#lose(name);
  }

  suspended(): Suspended {
    const { encodeText: _, ...session } = this.session;
    return { session, sequence: this.#sequence, lostSets: this.#lostSets?.names ?? [] };
  }

  answer(request: Pdu, signal: AbortSignal): Promise<Pdu> {
    const { config, indexMap, log } = this.#environment;
    const { backend } = this.#lostSets?.isEmpty === false ? this.#lostSets : this.#environment;
    const { session } = this;
    const { association, protocol, user, databases } = session.caller;
    const caller = { association, protocol, user, databases, sequence: ++this.#sequence };
    return serviceFor(request).answer(request.value, {
      backend,
      config,
      indexMap,
      log,
      session,
      caller,
      signal,
    });
  }

  refuse(request: Pdu, error: unknown): Pdu {
    const { log } = this.#environment;
    logFailure(log, error, { association: this.session.caller.association, request: request.kind });
    if (request.kind === 'searchRequest' && request.value.replaceIndicator)
      this.#lose(request.value.resultSetName);
    return serviceFor(request).refuse(Diagnostic.from(error), this.session, request.value);
  }

  #lose(name: string): void {
    this.#lostSets ??= new LostSets(this.#environment.backend);
    this.#lostSets.add(name);
  }
}
