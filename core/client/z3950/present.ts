import { diagnosticTable } from '../../diagnostic-table.js';
import type { PduBody } from '../../z3950/pdu/pdu.js';
import { refusal, type ServerDiagnostic } from '../errors.js';
import type { Retrieval } from '../options.js';
import { type RecordCharsets, RetrievedRecord } from '../record.js';
import type { Association } from './association.js';
import { presentRequest, syntaxOid } from './requests.js';
import { recordsOf, refusalsOf } from './responses.js';

export interface Source extends RecordCharsets {
  readonly association: Association;
}

interface Range {
  readonly start: number;
  readonly count: number;
  readonly as: Retrieval;
  readonly signal?: AbortSignal;
}

const sizeConditions: readonly number[] = [
  diagnosticTable.exceedsMessageSize[0],
  diagnosticTable.exceedsRecordSize[0],
];

const isAboutSize = (diagnostic?: ServerDiagnostic): boolean =>
  diagnostic?.set === 'Bib-1' && sizeConditions.includes(diagnostic.number);

/** Asks for fewer where the server finds the records too large: one that is asked for alone may be larger. */
export async function present(
  source: Source,
  setName: () => string,
  range: Range,
): Promise<RetrievedRecord[]> {
  const { start, count, as, signal } = range;
  const read = (response: PduBody<'presentResponse'>): RetrievedRecord[] => {
    const refusals = refusalsOf(response.records);
    const [diagnostic] = refusals;
    if (isAboutSize(diagnostic)) return [new RetrievedRecord({ position: start, diagnostic })];
    const records = recordsOf(response.records, start, source);
    const failed = response.presentStatus === 'failure' && records.length === 0;
    if (diagnostic || failed) throw refusal('the request for records', refusals);
    return records;
  };
  const request = presentRequest(setName(), start, count, { ...as, syntax: syntaxOid(as.syntax) });
  const records = await source.association.ask(request, read, signal);
  if (count === 1) return records;
  const tooLarge = records.findIndex(({ diagnostic }) => isAboutSize(diagnostic));
  const usable = tooLarge < 0 ? records : records.slice(0, tooLarge);
  return usable.length > 0 ? usable : present(source, setName, { ...range, count: Math.floor(count / 2) });
}
