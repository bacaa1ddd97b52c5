import type { PresentedRecord, PresentReply } from '../../backend/backend.js';
import { Diagnostic, type DiagnosticData } from '../../diagnostic.js';
import { defaultFormat, diagRecOf } from '../diagnostics.js';
import type { PduBody } from '../pdu/pdu.js';
import type { ElementSetNames, NamePlusRecord } from '../pdu/retrieval.js';
import type { Session } from '../session.js';
import { type RecordForm, renderRecord } from './render.js';

/** The fields that a Present response and a Search response with records share. */
export type Delivery = PduBody<'presentResponse'>;

/** About what a diagnostic record takes. */
const surrogateSize = 32;

export function elementSetOf(names?: ElementSetNames): string | undefined {
  if (names?.kind !== 'databaseSpecific') return names?.value;
  const [only, ...others] = new Set(names.value.map(({ esn }) => esn));
  if (others.length > 0) throw new Diagnostic('singleElementSetOnly');
  return only;
}

export function failedDelivery(diagnostic: DiagnosticData, { version }: Session): Delivery {
  return {
    numberOfRecordsReturned: 0,
    nextResultSetPosition: 0,
    presentStatus: 'failure',
    records: { kind: 'nonSurrogateDiagnostic', value: defaultFormat(diagnostic, version) },
  };
}

interface Sized {
  readonly record: NamePlusRecord['record'];
  readonly size: number;
}

function sized(presented: PresentedRecord, form: RecordForm, session: Session, mostBytes: number): Sized {
  const surrogate = (diagnostic: DiagnosticData): Sized => ({
    record: { kind: 'surrogateDiagnostic', value: diagRecOf(diagnostic, session.version) },
    size: surrogateSize,
  });
  if ('diagnostic' in presented) return surrogate(presented.diagnostic);
  try {
    const value = renderRecord(presented.content, form);
    const size = value.encoding.value.length;
    if (size <= mostBytes) return { record: { kind: 'retrievalRecord', value }, size };
    const code = size > session.exceptionalRecordSize ? 'exceedsRecordSize' : 'exceedsMessageSize';
    return surrogate({ code, detail: String(size) });
  } catch (error) {
    if (error instanceof Diagnostic) return surrogate(error);
    throw error;
  }
}

/** As many of the reply's records as fit the negotiated sizes. One asked for `alone` may be of exceptional size. */
export function deliver(
  reply: PresentReply,
  { start, count, alone }: { start: number; count: number; alone: boolean },
  form: RecordForm,
  session: Session,
): Delivery {
  const mostBytes = alone ? session.exceptionalRecordSize : session.preferredMessageSize;
  const records: NamePlusRecord[] = [];
  let bytes = 0;
  for (const presented of reply.records) {
    const { record, size } = sized(presented, form, session, mostBytes);
    bytes += size;
    if (bytes > mostBytes && records.length > 0) break;
    records.push({ name: presented.database, record });
  }
  const next = start + records.length;
  const isWhole = records.length >= count || next > reply.count;
  return {
    numberOfRecordsReturned: records.length,
    nextResultSetPosition: next > reply.count ? 0 : next,
    presentStatus: isWhole ? 'success' : 'partial2',
    records: records.length > 0 ? { kind: 'responseRecords', value: records } : undefined,
  };
}
