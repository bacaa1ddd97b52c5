import { type Charset, charsetOf, utf8 } from '../../client/charset.js';
import { ClientError } from '../../client/errors.js';
import { transportOf } from '../../client/options.js';
import { Channel, closingMilliseconds } from '../../client/z3950/channel.js';
import { initRequest, selectedCharset } from '../../client/z3950/init.js';
import { closeRequest } from '../../client/z3950/requests.js';
import type { Z3950Address } from '../../client/zurl.js';
import { UserError } from '../../user-error.js';
import { formatPdu } from '../../z3950/pdu/format.js';
import type { Option } from '../../z3950/pdu/init.js';
import type { Pdu } from '../../z3950/pdu/pdu.js';
import type { Context } from './context.js';
import { report, reportInit } from './z3950-reports.js';

/** Those that change nothing and need no result set, so that a new association can be asked again. */
const repeatable = ['searchRequest', 'scanRequest'];

/** An association that, unlike `connect`'s, sends whatever it is told to, whenever it is told to. */
export class Z3950Link {
  /** What Init agreed. */
  options: readonly Option[] = [];
  readonly #context: Context;
  readonly #address: Z3950Address;
  #channel?: Channel;
  #negotiated?: Charset;
  #unanswered: Pdu[] = [];

  constructor(context: Context, address: Z3950Address) {
    this.#context = context;
    this.#address = address;
  }

  get charset(): Charset {
    return this.#context.settings.querycharset ?? this.#negotiated ?? utf8;
  }

  async open(): Promise<void> {
    const context = this.#context;
    const { transport: given, version, options, authentication, negcharset } = context.settings;
    const transport = { ...transportOf(given), signal: context.signal };
    const channel = await Channel.open(this.#address, transport);
    context.print('Connecting...OK.');
    channel.onPdu = (pdu) => context.trace(() => formatPdu(pdu));
    this.#channel = channel;
    this.#unanswered = [];
    try {
      this.post(
        initRequest({ ...transport, version, options, authentication, charset: negcharset }),
        'Sent initrequest.',
      );
      const response = await channel.receive(transport);
      if (response.kind === 'initResponse') reportInit(context, response.value);
      else this.#report(response);
      if (response.kind !== 'initResponse' || !response.value.result) throw new UserError('Not connected');
      this.options = response.value.options;
      const selected = selectedCharset(response.value);
      this.#negotiated = selected ? charsetOf(selected) : undefined;
      channel.encodeText = this.#negotiated?.encode;
    } catch (error) {
      channel.close();
      throw error;
    }
  }

  /** Sends a PDU and awaits nothing. */
  post({ kind, value }: Pdu, announcement = `Sent ${kind}.`): void {
    const { referenceId } = this.#context.settings;
    this.#open.send({
      kind,
      value: { ...value, referenceId: referenceId && Buffer.from(referenceId) },
    } as Pdu);
    this.#context.print(announcement);
  }

  /** Sends a request and, unless `set_auto_wait` is off, shows its answer. */
  async ask(request: Pdu, announcement?: string): Promise<void> {
    const { autoReconnect, autoWait } = this.#context.settings;
    const attempt = async (): Promise<void> => {
      if (autoReconnect && !this.#channel?.isOpen) await this.open();
      this.post(request, announcement);
      this.#unanswered.push(request);
      while (autoWait && this.#unanswered.length > 0) await this.receive();
    };
    await attempt().catch((error) => {
      const isLost = error instanceof ClientError && error.code === 'connection';
      if (!isLost || !autoReconnect || !repeatable.includes(request.kind)) throw error;
      this.#context.print('The connection was lost; connecting again.');
      return attempt();
    });
  }

  /** Shows the next PDU from the server. */
  async receive(timeout = transportOf(this.#context.settings.transport).timeout): Promise<void> {
    const response = await this.#open.receive({ timeout, signal: this.#context.signal });
    this.#report(response);
    if (response.kind === 'close') throw this.#open.close();
  }

  async close(): Promise<void> {
    const channel = this.#channel;
    if (!channel?.isOpen) return;
    try {
      this.post(closeRequest, 'Sent close request.');
      for (;;) await this.receive(closingMilliseconds);
    } catch (error) {
      // It ends with the server's own Close, or else its silence or hanging up.
      if (!(error instanceof ClientError)) throw error;
    } finally {
      channel.close();
    }
  }

  get #open(): Channel {
    if (!this.#channel?.isOpen) throw new UserError('Not connected');
    return this.#channel;
  }

  #report(response: Pdu): void {
    const at = this.#unanswered.findIndex(
      ({ kind }) => kind.replace('Request', 'Response') === response.kind,
    );
    const [request] = at < 0 ? [] : this.#unanswered.splice(at, 1);
    report(this.#context, response, request, {
      charset: this.charset,
      marcCharset: this.#context.settings.marccharset,
    });
    if (!request && response.kind !== 'close') {
      throw this.#open.close(
        new ClientError('protocol', `the target sent a ${response.kind} that was not asked for`),
      );
    }
  }
}
