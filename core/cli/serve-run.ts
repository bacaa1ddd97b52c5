import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import type { Backend } from '../backend/backend.js';
import { type Config, type ConfigInput, resolveConfig } from '../config/config.js';
import { defaultDatabase } from '../config/database-name.js';
import { defaultListener } from '../listener/address.js';
import { Door, type TlsIdentity } from '../listener/door.js';
import { Helpers, type HelpersOptions } from '../listener/helpers/helpers.js';
import { Listener } from '../listener/listener.js';
import { createLog } from '../listener/log.js';
import type { Log } from '../log.js';
import { UserError } from '../user-error.js';
import { banner, unusedHosts } from './serve-banner.js';
import { explanations, type ServerFlags } from './serve-flags.js';
import {
  appenderTo,
  becomeUser,
  forFlag,
  isStderrTheClient,
  standardConnection,
  writeStderr,
} from './serve-process.js';

/** What a server serves. */
export interface Served {
  readonly backend: Backend;
  /** The database to name in the lines on how to connect. */
  readonly database?: string;
  /** Printed after those lines. */
  readonly notes?: readonly string[];
  /** Present if further processes can open the same backend, from `options`. */
  readonly helpers?: Pick<HelpersOptions, 'module' | 'mostProcesses' | 'sets'> & {
    readonly options: unknown;
  };
  close?(): Promise<void>;
}

/** A backend that still has a connection or timer open must not keep a stopped server alive. */
const exitMs = 5000;

function ignore(): void {}

async function configOf(flags: ServerFlags, defaults: ConfigInput): Promise<Config> {
  // The YAML parser is slow to load, and many servers have no file.
  const file =
    flags.config === undefined
      ? {}
      : ((await import('../config/file.js')).readConfigFile(flags.config) ?? {});
  const isMapping = typeof file === 'object' && !Array.isArray(file);
  const config = resolveConfig(isMapping ? { ...defaults, ...file } : file, flags.config);
  const limits = { ...config.limits };
  if (flags.idleMinutes) limits.idleSeconds = Math.round(flags.idleMinutes * 60_000) / 1000;
  if (flags.messageKilobytes) limits.messageBytes = Math.round(flags.messageKilobytes * 1024);
  return { ...config, limits };
}

function tlsOf({ cert, key = cert }: ServerFlags): TlsIdentity | undefined {
  if (cert === undefined || key === undefined) return undefined;
  return { cert: forFlag('-C', () => readFileSync(cert)), key: forFlag('--key', () => readFileSync(key)) };
}

/** Resolves at the first SIGTERM or SIGINT. npm passes on the Ctrl-C that we also get, so a repeat is ignored. */
function stopSignal(): Promise<unknown> {
  return new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
}

function serveStandardConnection(listener: Listener): Promise<unknown> {
  const { stream, peer } = standardConnection();
  listener.serveStream(stream.on('error', ignore), peer);
  return new Promise((resolve) => stream.on('close', resolve));
}

/**
 * Runs this process as a server until it is told to stop. `open` is called once the listeners are bound
 * and root is given up. The keys of the configuration file replace those of `defaults`.
 */
export async function runServer(
  addresses: readonly string[],
  flags: ServerFlags,
  open: (config: Config, log: Log) => Promise<Served>,
  defaults: ConfigInput = {},
): Promise<void> {
  const { directory, pidFile, user, inetd } = flags;
  if (inetd && addresses.length > 0) throw new UserError('-i serves standard input, and takes no listener');
  if (directory !== undefined) forFlag('-w', () => process.chdir(directory));
  const config = await configOf(flags, defaults);

  // A closed pipe or terminal is no reason to stop serving.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', ignore);
  const stderr = inetd && isStderrTheClient() ? ignore : writeStderr;
  const output = (flag: string, path: string): typeof stderr =>
    path === '-' ? stderr : forFlag(flag, () => appenderTo(path));
  const level = flags.logLevel ?? (flags.log === undefined ? 'info' : 'debug');
  const writeLog = output('-l', flags.log ?? '-');
  const log = createLog(level, writeLog);
  const pduLog = flags.pduLog === undefined ? undefined : output('-a', flags.pduLog);

  const doors: Door[] = [];
  let served: Served | undefined;
  try {
    const tls = tlsOf(flags);
    for (const address of addresses.length > 0 || inetd ? addresses : [defaultListener])
      doors.push(await Door.open(address, tls));
    for (const note of [...explanations(flags), ...unusedHosts(doors, config)]) stderr(`zedgate: ${note}\n`);
    if (pidFile !== undefined) forFlag('-p', () => writeFileSync(pidFile, `${process.pid}\n`));
    if (user !== undefined) forFlag('-u', () => becomeUser(user));

    served = await open(config, log);
    const { backend, database = Object.keys(config.databases)[0] ?? defaultDatabase, notes = [] } = served;
    const listener = new Listener({ backend, config, log, pduLog, logRequests: level === 'debug' });
    // One process keeps the PDU log in order.
    const shared = flags.oneProcess || inetd || pduLog ? undefined : served.helpers;
    const brief = { config, logLevel: level, options: shared?.options };
    const helpers = shared && new Helpers(listener.connections, { ...shared, brief, log, writeLog });
    const stopped = stopSignal();
    for (const door of doors) listener.adopt(door);
    if (flags.log !== undefined) log.info({ listeners: doors.map(({ name }) => name), notes }, 'started');
    if (!inetd) console.log([...banner(doors, config, database), ...notes].join('\n'));

    await Promise.race(inetd ? [stopped, serveStandardConnection(listener)] : [stopped]);
    await Promise.all([listener.close(), helpers?.stop(listener.drainMs + exitMs)]);
    if (flags.log !== undefined) log.info({}, 'stopped');
    setTimeout(() => process.exit(), exitMs).unref();
  } finally {
    for (const door of doors) door.close();
    await served?.close?.();
  }
  try {
    if (pidFile !== undefined) rmSync(pidFile);
  } catch {
    // After -u, the file may be root's to remove.
  }
}
