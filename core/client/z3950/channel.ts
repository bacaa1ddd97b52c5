import { once } from 'node:events';
import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { messageOf } from '../../base/errors.js';
import { Framer } from '../../protocol/ber/framer.js';
import { BerError } from '../../protocol/ber/node.js';
import type { TextEncoder } from '../../protocol/ber/writer.js';
import { decodePdu, encodePdu, type Pdu } from '../../protocol/pdu/pdu.js';
import { type Deadline, within } from '../deadline.js';
import { ClientError, connectionError } from '../errors.js';
import type { TransportOptions } from '../options.js';
import { serverName, type Z3950Address } from '../zurl.js';

const nesting = 600;
/** A page of OPAC records has a value for about every six bytes, and a union's serials fill several megabytes. */
const mostValues = 1_000_000;
/** Room for what surrounds the records in a response. */
const envelopeBytes = 65_536;

function dial(address: Z3950Address, { tls }: TransportOptions): Socket {
  if (address.scheme === 'unix') return connectTcp(address.path);
  const { host, port } = address;
  if (address.scheme === 'tcp') return connectTcp({ host, port, noDelay: true });
  return connectTls({ servername: isIP(host) ? undefined : host, ...tls, host, port }).setNoDelay();
}

/** PDUs over a socket. It reads only while one is awaited, so a server that floods it uses no memory. */
export class Channel {
  readonly server: string;
  /** Sees every PDU, in both directions. */
  onPdu?: (pdu: Pdu) => void;
  encodeText?: TextEncoder;
  readonly #socket: Socket;
  readonly #framer: Framer;
  readonly #mostBytes: number;
  /** Kept when a wait is abandoned, for the next wait to take over. */
  #reading?: Promise<Pdu>;
  #failure?: ClientError;
  /** Set while a read waits for more bytes, or for their end. */
  #onNews?: () => void;

  static async open(address: Z3950Address, transport: TransportOptions): Promise<Channel> {
    transport.signal?.throwIfAborted();
    const server = serverName(address);
    const socket = dial(address, transport);
    // An error is met by whoever reads next.
    socket.on('error', () => undefined);
    const connected = once(socket, address.scheme === 'ssl' ? 'secureConnect' : 'connect').catch((error) => {
      throw connectionError(server, error);
    });
    await within(connected, transport, server).catch((error) => {
      socket.destroy();
      throw error;
    });
    return new Channel(socket, server, transport.messageBytes);
  }

  private constructor(socket: Socket, server: string, messageBytes: number) {
    // An idle connection keeps no program running; while an answer is awaited, its timer does.
    this.#socket = socket.unref();
    this.#mostBytes = messageBytes;
    this.#framer = new Framer({ pduBytes: messageBytes + envelopeBytes, nesting });
    this.server = server;
    const tell = (): void => {
      if (this.#onNews) this.#onNews();
      else socket.pause();
      this.#onNews = undefined;
    };
    socket.on('end', tell).on('close', tell);
    socket.on('data', (chunk: Buffer) => {
      this.#framer.push(chunk);
      tell();
    });
  }

  get isOpen(): boolean {
    return this.#failure === undefined;
  }

  send(pdu: Pdu): void {
    if (this.#failure) throw new ClientError('connection', `not connected: ${this.#failure.message}`);
    this.#socket.write(encodePdu(pdu, this.encodeText));
    this.onPdu?.(pdu);
  }

  /** Any failure but the signal's closes the channel. */
  async receive(deadline: Deadline): Promise<Pdu> {
    this.#reading ??= this.#read();
    const pdu = await within(this.#reading, deadline, this.server).catch((error) => {
      throw error instanceof ClientError ? this.close(error) : error;
    });
    this.#reading = undefined;
    this.onPdu?.(pdu);
    return pdu;
  }

  /** Gives back the first reason for which it was closed. */
  close(reason = new ClientError('connection', 'the connection was closed')): ClientError {
    this.#failure ??= reason;
    this.#socket.destroy();
    return this.#failure;
  }

  async #read(): Promise<Pdu> {
    try {
      for (;;) {
        const bytes = this.#framer.next();
        if (bytes) return decodePdu(bytes, nesting, mostValues);
        if (this.#socket.errored) throw this.#socket.errored;
        if (this.#socket.readableEnded || this.#socket.destroyed) break;
        await new Promise<void>((resolve) => {
          this.#onNews = resolve;
          this.#socket.resume();
        });
      }
    } catch (error) {
      if (!(error instanceof BerError)) throw connectionError(this.server, error);
      const problem = messageOf(error).replace(/limits\.pduBytes.*/, `the limit is ${this.#mostBytes} bytes`);
      throw new ClientError('protocol', `the answer of ${this.server} cannot be read: ${problem}`);
    }
    throw new ClientError('connection', `${this.server} closed the connection`);
  }
}
