import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { Backend } from '../../backend/backend.js';
import { version } from '../../version.js';
import { Listener } from '../listener.js';
import { createLog } from '../log.js';
import type { Brief, FromHelper, PortableSets, ToHelper, Transfer } from './messages.js';

export interface Assisted {
  readonly backend: Backend;
  readonly sets?: PortableSets;
  close?(): Promise<void>;
}

function ignore(): void {}

function send(message: FromHelper, onSent: () => void = ignore): void {
  if (process.connected) process.send?.(message, undefined, {}, onSent);
  else onSent();
}

function adopt(listener: Listener, { sets }: Assisted, transfer: Transfer, socket?: Socket): void {
  const { id, peer, association } = transfer;
  if (!socket) {
    send({ kind: 'ended', id });
    return;
  }
  sets?.unpack(association.session.caller.association, transfer.sets);
  socket.allowHalfOpen = true;
  socket.on('error', ignore).on('close', () => send({ kind: 'ended', id }));
  listener.resume(socket, peer, association);
  send({ kind: 'adopted', id });
}

/** Runs this process as a helper: it serves the associations that it is sent, until the first process stops or dies. */
export async function assist<Options>(open: (brief: Brief<Options>) => Promise<Assisted>): Promise<void> {
  // A terminal or a service manager signals every process. The first one acts for all.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, ignore);
  const orphaned = once(process, 'disconnect');
  const [brief] = (await once(process, 'message')) as [Brief<Options> & { version: string }];
  if (brief.version !== version)
    throw new Error(`zedgate ${brief.version} has been replaced by ${version}; restart it`);
  const { config, logLevel } = brief;
  const assisted = await open(brief);
  const log = createLog(logLevel, (line) => send({ kind: 'log', line }));
  const listener = new Listener({
    backend: assisted.backend,
    config,
    log,
    logRequests: logLevel === 'debug',
  });
  const { connections } = listener;
  connections.onTick = (active) =>
    send({ kind: 'report', active: active.length, requests: connections.admission.takeRequests() });

  const stopped = new Promise<void>((resolve) => {
    process.on('message', (message: ToHelper, socket) => {
      if (message.kind === 'transfer') adopt(listener, assisted, message, socket as Socket | undefined);
      else if (message.kind === 'balances') connections.admission.correct(message.balances);
      else resolve();
    });
  });
  send({ kind: 'ready' });
  await Promise.race([stopped, orphaned]);
  await listener.close();
  await assisted.close?.();
  // Messages go in order, so every line of the log has gone before this one.
  send({ kind: 'report', active: 0, requests: [] }, () => process.exit());
}
