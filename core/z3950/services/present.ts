import { Diagnostic } from '../../diagnostic.js';
import type { PduBody } from '../pdu/pdu.js';
import { formOf, retrievalOf } from './records/form.js';
import { failedDelivery, Parcel } from './records/parcel.js';
import type { Service } from './service.js';

/** Each range is a call to the backend. */
const maxAdditionalRanges = 100;
const additionalRangesUnsupported = 243;

export const present: Service<PduBody<'presentRequest'>> = {
  async answer(request, exchange) {
    const { backend, config, caller, signal } = exchange;
    const { resultSetId: set, additionalRanges = [] } = request;
    if (additionalRanges.length > maxAdditionalRanges) {
      throw new Diagnostic(additionalRangesUnsupported, `more than ${maxAdditionalRanges} ranges`);
    }
    const ranges = [
      { start: request.resultSetStartPoint, count: request.numberOfRecordsRequested },
      ...additionalRanges.map((range) => ({ start: range.startingPosition, count: range.numberOfRecords })),
    ];
    const form = formOf(request);
    const isAlone = ranges.length === 1 && request.numberOfRecordsRequested === 1;
    const parcel = new Parcel(form, exchange, request.referenceId?.length ?? 0, isAlone);
    let allowance = config.limits.recordsPerPresent;
    for (const range of ranges) {
      const retrieval = retrievalOf(form, range.start, Math.min(range.count, allowance), parcel.room);
      const reply = await backend.present({ caller, set, ...retrieval }, signal);
      if (!(await parcel.add(reply, range))) break;
      allowance = Math.max(0, allowance - reply.records.length);
    }
    return { kind: 'presentResponse', value: parcel.delivery() };
  },
  refuse: (diagnostic, session) => ({ kind: 'presentResponse', value: failedDelivery(diagnostic, session) }),
};
