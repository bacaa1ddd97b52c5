import { Diagnostic } from '../../diagnostic.js';
import type { PduBody } from '../pdu/pdu.js';
import { deliver, elementSetOf, failedDelivery } from './records.js';
import { checkForm } from './render.js';
import type { Service } from './service.js';

export const present: Service<PduBody<'presentRequest'>> = {
  async answer(request, { backend, session, caller, signal }) {
    const {
      resultSetId: set,
      resultSetStartPoint: start,
      numberOfRecordsRequested: count,
      recordComposition,
    } = request;
    if (recordComposition?.kind === 'complex') throw new Diagnostic('unsupportedCompositionSpec');
    if (request.additionalRanges) throw new Diagnostic(243);
    const form = {
      syntax: request.preferredRecordSyntax,
      elementSet: elementSetOf(recordComposition?.value),
    };
    checkForm(form);
    const reply = await backend.present({ caller, set, start, count, ...form }, signal);
    return {
      kind: 'presentResponse',
      value: deliver(reply, { start, count, alone: count === 1 }, form, session),
    };
  },
  refuse: (diagnostic, session) => ({ kind: 'presentResponse', value: failedDelivery(diagnostic, session) }),
};
