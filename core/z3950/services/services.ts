import { Diagnostic } from '../../diagnostic.js';
import { diagRecOf } from '../diagnostics.js';
import type { PduBody, PduKind } from '../pdu/pdu.js';
import { deleteResultSets } from './delete.js';
import { extendedServices } from './extended-services.js';
import { present } from './present.js';
import { scan } from './scan.js';
import { search } from './search.js';
import type { Service } from './service.js';
import { sort } from './sort.js';

/** Not offered at Init, but a client that asks all the same keeps its association. */
function unsupported<Request>(name: string, refuse: Service<Request>['refuse']): Service<Request> {
  return { answer: () => Promise.reject(new Diagnostic('unsupportedService', name)), refuse };
}

/** The requests that an open association answers. Any other PDU is a protocol error. */
export const services: { readonly [Kind in PduKind]?: Service<PduBody<Kind>> } = {
  searchRequest: search,
  presentRequest: present,
  scanRequest: scan,
  sortRequest: sort,
  deleteResultSetRequest: deleteResultSets,
  extendedServicesRequest: extendedServices,
  // Failure-1 says that the server cannot supply a report.
  resourceReportRequest: unsupported('Resource Report', () => ({
    kind: 'resourceReportResponse',
    value: { resourceReportStatus: 'failure1' },
  })),
  duplicateDetectionRequest: unsupported('Duplicate Detection', (diagnostic, { version }) => ({
    kind: 'duplicateDetectionResponse',
    value: { status: 'failure', diagnostics: [diagRecOf(diagnostic, version)] },
  })),
};
