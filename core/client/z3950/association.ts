import { BerError } from '../../z3950/ber/node.js';
import type { Option } from '../../z3950/pdu/init.js';
import type { Pdu, PduBody, PduKind } from '../../z3950/pdu/pdu.js';
import { untilAborted } from '../deadline.js';
import { ClientError } from '../errors.js';
import { type Channel, closingMilliseconds } from './channel.js';
import { cancelRequest, closeRequest } from './requests.js';
import { closeText } from './responses.js';

type Service = 'init' | 'search' | 'present' | 'scan' | 'sort' | 'deleteResultSet' | 'extendedServices';

/** Sends one request at a time, and sees that each answer is to the request that was sent. */
export class Association {
  /** What Init agreed. */
  options: readonly Option[] = [];
  readonly #channel: Channel;
  readonly #timeout: number;
  #turn: Promise<unknown> = Promise.resolve();
  #requests = 0;

  constructor(channel: Channel, timeout: number) {
    this.#channel = channel;
    this.#timeout = timeout;
  }

  /** After an abort the association stays usable: the answer is awaited, and dropped, before the next request. */
  ask<S extends Service, Result>(
    request: { readonly kind: `${S}Request`; readonly value: object },
    read: (response: PduBody<`${S}Response`>) => Result,
    signal?: AbortSignal,
  ): Promise<Result> {
    const answered = this.#turn.then(async () => {
      const response = await this.#exchange(request as Pdu, signal);
      try {
        return read(response.value as PduBody<`${S}Response`>);
      } catch (error) {
        if (!(error instanceof BerError)) throw error;
        throw new ClientError(
          'protocol',
          `the answer of ${this.#channel.server} cannot be read: ${error.message}`,
        );
      }
    });
    this.#turn = answered.catch(() => undefined);
    return untilAborted(answered, signal);
  }

  async close(): Promise<void> {
    this.#turn = this.#turn.then(async () => {
      if (!this.#channel.isOpen) return;
      this.#channel.send(closeRequest);
      await this.#channel.receive({ timeout: closingMilliseconds }).catch(() => undefined);
      this.#channel.close();
    });
    await this.#turn;
  }

  async #exchange(request: Pdu, signal?: AbortSignal): Promise<Pdu> {
    signal?.throwIfAborted();
    const channel = this.#channel;
    const referenceId = Buffer.from(String(++this.#requests));
    channel.send({ ...request, value: { ...request.value, referenceId } } as Pdu);
    const cancel = (): void => {
      if (channel.isOpen && this.options.includes('triggerResourceCtrl')) {
        channel.send({ ...cancelRequest, value: { ...cancelRequest.value, referenceId } } as Pdu);
      }
    };
    signal?.addEventListener('abort', cancel);
    const response = await channel
      .receive({ timeout: this.#timeout })
      .finally(() => signal?.removeEventListener('abort', cancel));
    if (response.kind === 'close') {
      const message = `${channel.server} closed the association (${closeText(response.value)})`;
      throw channel.close(new ClientError('connection', message));
    }
    const expected = request.kind.replace('Request', 'Response') as PduKind;
    // Some servers leave the reference out.
    const isOurs = referenceId.equals(response.value.referenceId ?? referenceId);
    if (response.kind === expected && isOurs) return response;
    const sent = isOurs ? response.kind : 'the answer to another request';
    throw channel.close(new ClientError('protocol', `${channel.server} sent ${sent} instead of ${expected}`));
  }
}
