import type { PresentedRecord, PresentReply, Retrieval } from '../../../backend/backend.js';
import { Diagnostic, type DiagnosticData } from '../../../diagnostic.js';
import { logFailure } from '../../../log-failure.js';
import { defaultFormat, diagRecOf } from '../../diagnostics.js';
import type { PduBody } from '../../pdu/pdu.js';
import type { NamePlusRecord } from '../../pdu/retrieval.js';
import type { Exchange, Session } from '../../session.js';
import type { RecordForm } from './form.js';
import { type Render, rendererFor } from './render.js';

/** The fields that a Present response and a Search response with records share. */
export type Delivery = PduBody<'presentResponse'>;

/** Upper bounds on the tags, lengths and numbers around a response's records, and around each. */
const envelopeBytes = 48;
const wrappingBytes = 48;

/** When every record gets one of these, it is the request that is at fault. */
const requestFaults: readonly DiagnosticData['code'][] = [
  'unsupportedSyntax',
  'unknownElementSet',
  'unknownSchema',
];

export function failedDelivery(diagnostic: DiagnosticData, { version }: Session): Delivery {
  return {
    numberOfRecordsReturned: 0,
    nextResultSetPosition: 0,
    presentStatus: 'failure',
    records: { kind: 'nonSurrogateDiagnostic', value: defaultFormat(diagnostic, version) },
  };
}

/** Gathers as many records as fit one response. */
export class Parcel {
  readonly #form: RecordForm;
  readonly #exchange: Exchange;
  readonly #mostBytes: number;
  readonly #records: NamePlusRecord[] = [];
  #bytes: number;
  #next = 0;
  #status: Delivery['presentStatus'] = 'success';
  #fault?: DiagnosticData;
  #hasContent = false;
  #hasOversize = false;

  /** `otherBytes` is what else the response carries. A record asked for alone may be of exceptional size. */
  constructor(form: RecordForm, exchange: Exchange, otherBytes: number, isAlone = false) {
    this.#form = form;
    this.#exchange = exchange;
    this.#mostBytes = exchange.session[isAlone ? 'exceptionalRecordSize' : 'preferredMessageSize'];
    this.#bytes = envelopeBytes + otherBytes;
  }

  get room(): number {
    return Math.max(0, this.#mostBytes - this.#bytes);
  }

  /** Adds the records of one range, and tells whether it took all that the set has there. */
  async add(reply: PresentReply, { start, count }: Pick<Retrieval, 'start' | 'count'>): Promise<boolean> {
    const render = await rendererFor(reply, this.#form, this.#exchange);
    const end = Math.min(start + count, reply.count + 1);
    let next = start;
    let isFull = false;
    for (const presented of reply.records) {
      if (next >= end) break;
      const { record, size } = this.#pack(presented, render);
      this.#bytes += size + wrappingBytes + (presented.database?.length ?? 0);
      isFull = this.#bytes > this.#mostBytes && this.#records.length > 0;
      if (isFull) break;
      this.#records.push({ name: presented.database, record });
      next++;
    }
    this.#next = next > reply.count ? 0 : next;
    // Partial-2 blames the message size, and partial-4 a limit of the server's own.
    if (next < end) this.#status = isFull || this.#hasOversize ? 'partial2' : 'partial4';
    return next >= end;
  }

  delivery(): Delivery {
    if (this.#fault && !this.#hasContent) return failedDelivery(this.#fault, this.#exchange.session);
    const value = this.#records;
    return {
      numberOfRecordsReturned: value.length,
      nextResultSetPosition: this.#next,
      presentStatus: this.#status,
      records: value.length > 0 ? { kind: 'responseRecords', value } : undefined,
    };
  }

  #pack(presented: PresentedRecord, render: Render): { record: NamePlusRecord['record']; size: number } {
    const { session, log } = this.#exchange;
    let diagnostic: DiagnosticData;
    try {
      if ('diagnostic' in presented) diagnostic = presented.diagnostic;
      else {
        const value = render(presented.content);
        const size = value.encoding.value.length;
        this.#hasContent = true;
        if (size <= this.#mostBytes) return { record: { kind: 'retrievalRecord', value }, size };
        this.#hasOversize = true;
        const code = size > session.exceptionalRecordSize ? 'exceedsRecordSize' : 'exceedsMessageSize';
        diagnostic = { code, detail: String(size) };
      }
    } catch (error) {
      const refusal =
        error instanceof Diagnostic ? error : new Diagnostic('presentError', undefined, { cause: error });
      logFailure(log, refusal);
      if (requestFaults.includes(refusal.code)) this.#fault ??= refusal;
      diagnostic = refusal;
    }
    const value = diagRecOf(diagnostic, session.version);
    return {
      record: { kind: 'surrogateDiagnostic', value },
      size: Buffer.byteLength(diagnostic.detail ?? ''),
    };
  }
}
