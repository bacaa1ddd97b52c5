import { diagRecOf } from '../diagnostics.js';
import type { PduBody } from '../pdu/pdu.js';
import type { Service } from './service.js';

/** Every task is carried out before the response, whether or not the client asked to wait. */
export const extendedServices: Service<PduBody<'extendedServicesRequest'>> = {
  async answer(request, exchange) {
    const { taskFor } = await import('./extended/tasks.js');
    const response = await taskFor(request.packageType)(request, exchange);
    const taskPackage = request.waitAction === 'dontReturnPackage' ? undefined : response.taskPackage;
    return { kind: 'extendedServicesResponse', value: { ...response, taskPackage } };
  },
  refuse: (diagnostic, { version }) => ({
    kind: 'extendedServicesResponse',
    value: { operationStatus: 'failure', diagnostics: [diagRecOf(diagnostic, version)] },
  }),
};
