import type { Log } from '../../log.js';
import { messageOf } from '../../user-error.js';
import type { Connection } from '../connection.js';
import type { Connections } from '../connections.js';
import { Helper } from './helper.js';
import type { Brief, PortableSets } from './messages.js';
import { helpersWanted, shares } from './share.js';

export interface HelpersOptions {
  /** The path of a module that calls `assist`. */
  readonly module: string;
  readonly brief: Brief;
  /** This process included. */
  readonly mostProcesses: number;
  /** Absent if every process can reach the result sets. */
  readonly sets?: PortableSets;
  readonly log: Log;
  writeLog(line: string): void;
}

/** The share of the time for which a busy process is at work. */
const busyUtilisation = 0.7;
/** A short burst is over before a new process could help with it. */
const busyTicksToStart = 2;
/** Many clients only connect, or look up one record and leave. Moving them would cost more than serving them. */
const arrivalsWorthMoving = 5;

/**
 * Spreads a busy listener's Z39.50 associations over further processes, which it starts when they are first needed.
 * Accepting, Init and HTTP stay here, and with them the counts by address, the slowing of logins and SRU's result sets.
 */
export class Helpers {
  readonly #connections: Connections;
  readonly #options: HelpersOptions;
  #helpers: Helper[] = [];
  #lastReading = performance.eventLoopUtilization();
  #busyTicks = 0;
  #mayStart = true;
  #isStopping = false;

  constructor(connections: Connections, options: HelpersOptions) {
    this.#connections = connections;
    this.#options = options;
    connections.onTick = (active) => this.#balance(active);
  }

  async stop(patienceMs: number): Promise<void> {
    this.#isStopping = true;
    await Promise.all(this.#helpers.map((helper) => helper.stop(patienceMs)));
  }

  #balance(active: readonly Connection[]): void {
    const reading = performance.eventLoopUtilization();
    const { utilization } = performance.eventLoopUtilization(reading, this.#lastReading);
    this.#lastReading = reading;
    this.#busyTicks = utilization > busyUtilisation ? this.#busyTicks + 1 : 0;
    if (this.#busyTicks === 0 || this.#isStopping) return;

    const movable = active.filter(({ arrivals, isMovable }) => arrivals >= arrivalsWorthMoving && isMovable);
    if (this.#busyTicks >= busyTicksToStart) {
      const usable = Math.min(active.length, movable.length + 1);
      const wanted = helpersWanted(usable, this.#helpers, this.#options.mostProcesses);
      while (this.#mayStart && this.#helpers.length < wanted) this.#start();
    }
    const counts = shares(active.length, this.#helpers);
    for (const [at, helper] of this.#helpers.entries())
      for (const connection of movable.splice(0, counts[at])) this.#move(connection, helper);
  }

  #move(connection: Connection, helper: Helper): void {
    const { association, ...departure } = this.#connections.sendAway(connection);
    const { log, sets } = this.#options;
    const id = association.session.caller.association;
    helper.transfer({ peer: connection.peer, association, sets: sets?.pack(id) }, departure);
    log.debug({ association: id, pid: helper.pid }, 'moved an association');
  }

  #start(): void {
    const { module, brief, log, writeLog } = this.#options;
    const giveUp = (reason: string): void => {
      this.#mayStart = false;
      log.warn({ reason }, 'a helper process could not start, and no more will be tried');
    };
    try {
      const helper = new Helper(module, brief, {
        writeLog,
        settle: (requests) => this.#connections.admission.settle(requests),
      });
      this.#helpers.push(helper);
      log.debug({ pid: helper.pid }, 'starting a helper process');
      void helper.ended.then((reason) => {
        this.#helpers = this.#helpers.filter((other) => other !== helper);
        if (this.#isStopping) return;
        if (helper.isReady)
          log.error({ pid: helper.pid, reason }, 'a helper process ended, with its associations');
        else giveUp(reason);
      });
    } catch (error) {
      giveUp(messageOf(error));
    }
  }
}
