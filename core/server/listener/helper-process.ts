import type { Backend } from '../../backend/backend.js';
import { Channel, type Endpoint } from '../../base/channel.js';
import { Diagnostic } from '../../base/diagnostic.js';
import { loadLazyModules } from '../../base/lazy.js';
import { version } from '../../base/version.js';
import type { Config } from '../../config/config.js';
import type { Limits } from '../../config/limits.js';
import { watchTerminal } from '../process.js';
import { Admission, isSpared, type Place } from './admission.js';
import { BoundAddress } from './bound-address.js';
import { burstSharer } from './bursts.js';
import { type FirstProcess, firstInherited, type HelperProcess, type HelperSetup } from './helpers.js';
import { Listener, type Reopened } from './listener.js';
import { createLog } from './log.js';
import type { Logins } from './login-throttle.js';
import { warmUp } from './warm-up.js';

type First = Channel<FirstProcess>;

let lastId = 0;

function ignore(): void {}

/** The part of `limits.associations` that a helper may fill without asking, with clients that have no limit of their own. */
const unaskedShare = 0.005;

/** Gets each connection's place from the first process, whose counts are the true ones. */
class SharedAdmission extends Admission {
  readonly #first: First;
  #unasked = 0;

  constructor(first: First, limits: Limits) {
    super(limits);
    this.#first = first;
  }

  override request(peer?: string): Place | string | Promise<Place | string> {
    const hasRoom = this.#unasked + 1 <= this.limits.associations * unaskedShare;
    if (!hasRoom || !isSpared(this.limits, peer)) return this.#ask(peer);
    this.#unasked++;
    return this.#placeThat(peer, () => this.#unasked--);
  }

  async #ask(peer?: string): Promise<Place | string> {
    const id = ++lastId;
    const balance = await this.#first.call('enter', id, peer);
    if (typeof balance === 'string') return balance;
    const place = this.#placeThat(peer, () => this.#first.tell('free', id));
    if (typeof place !== 'string') place.allowance.correct(balance);
    return place;
  }

  #placeThat(peer: string | undefined, frees: () => void): Place | string {
    const place = this.place(peer);
    if (typeof place === 'string') {
      frees();
      return place;
    }
    const leave = (): void => {
      place.leave();
      frees();
    };
    return { allowance: place.allowance, leave };
  }
}

function sharedLogins(first: First): Logins {
  return {
    async enter(peer, signal) {
      if (signal?.aborted) throw new Diagnostic('cancelled');
      const id = ++lastId;
      const leave = (hasFailed: boolean): void => first.tell('free', id, hasFailed);
      const giveUp = (): void => leave(false);
      signal?.addEventListener('abort', giveUp);
      try {
        await first.call('logIn', id, peer);
        // Its turn has been given back, so a failure now would go uncounted.
        if (signal?.aborted) throw new Diagnostic('cancelled');
        return leave;
      } catch (error) {
        giveUp();
        throw error;
      } finally {
        signal?.removeEventListener('abort', giveUp);
      }
    },
  };
}

export interface Assisted {
  readonly backend: Backend;
  /** A database that the helper may search to warm up, at no cost to any other server. */
  readonly warmUpOn?: string;
  reopen(config: Config): Promise<Reopened>;
  close?(): Promise<void>;
}

/** Calls a method of an object that the first process shares. Arguments and results are plain data. */
export type CallFirst = FirstProcess['invoke'];

type Open<Options> = (setup: HelperSetup<Options>, callFirst: CallFirst) => Promise<Assisted>;

/** How long the requests under way get once the first process has died. */
const orphanMs = 2000;

/** Runs this process as a helper: it serves the first process's listeners, until that stops or dies. */
export async function assist<Options>(open: Open<Options>): Promise<void> {
  // A terminal signals every process. The first one acts for all.
  for (const signal of ['SIGINT', 'SIGHUP']) process.on(signal, ignore);
  watchTerminal();
  // Until it accepts, it has nothing to finish, and must not keep the port from a new server.
  let stop = (): void => process.exit();
  process.on('SIGTERM', () => stop());
  process.on('disconnect', () => {
    setTimeout(() => process.exit(), orphanMs);
    stop();
  });
  const first: First = new Channel(process as Endpoint);
  let mayWarmUp = true;
  let opened = ignore;
  const isOpen = new Promise<void>((resolve) => {
    opened = resolve;
  });
  // A reload may come at any time after the setup, also while the backend is being opened.
  const reload: HelperProcess['reload'] = async (settings) => {
    await isOpen;
    mayWarmUp = false;
    listener.reload(await assisted.reopen(settings.config), settings);
  };
  first.methods = { reload };
  const setup = await first.call('setup');
  if (setup.version !== version)
    throw new Error(`zedgate ${setup.version} has been replaced by ${version}; restart it`);
  const { config, logLevel, tls } = setup;
  const assisted = await open(setup as HelperSetup<Options>, (...call) => first.call('invoke', ...call));
  await loadLazyModules('answering');
  const { backend, warmUpOn } = assisted;
  const log = createLog(logLevel, (line) => first.tell('log', line));
  const listener = new Listener({
    backend,
    config,
    log,
    logRequests: logLevel === 'debug',
    admission: new SharedAdmission(first, config.limits),
    logins: sharedLogins(first),
    monitor: { fault: () => first.call('fault'), metrics: () => first.call('metrics') },
  });
  listener.onAccept = burstSharer();
  for (const addresses of setup.addresses) listener.adopt(BoundAddress.of(addresses, tls));

  const { admission, connections, meter } = listener;
  let active = 0;
  const report = async (): Promise<void> => {
    // Read first, since it fails without a free descriptor, and counts that have been taken would be lost.
    const { state } = listener;
    const requests = admission.takeRequests();
    admission.correct(await first.call('report', { active, requests, readings: meter.take(), state }));
  };
  connections.onTick = (count) => {
    active = count;
    report().catch(ignore);
  };

  const stopped = new Promise<void>((resolve) => {
    stop = resolve;
  });
  first.methods = { report, reload, stop } satisfies HelperProcess;
  opened();
  await Promise.all(listener.bindings.map((binding, at) => binding.acceptOn(firstInherited + at)));
  first.tell('ready');
  const warmed =
    warmUpOn &&
    warmUp(backend, config, warmUpOn, () => !mayWarmUp || connections.size > 0).then(
      (searches) => log.debug({ searches }, 'a helper process has warmed up'),
      (err) => log.debug({ err }, 'a helper process did not warm up'),
    );
  await stopped;
  mayWarmUp = false;
  await Promise.all([listener.close(), warmed]);
  await assisted.close?.();
  // Calls go in order, so the whole log has arrived by this one's reply.
  await report().catch(ignore);
  process.exit();
}
