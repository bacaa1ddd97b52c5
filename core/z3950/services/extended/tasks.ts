import { Diagnostic } from '../../../diagnostic.js';
import { oids } from '../../../oids.js';
import { octetExternal } from '../../pdu/external.js';
import { itemOrderTask } from './item-order.js';
import { contentOf, type Task } from './task.js';
import { updateTask } from './update.js';

const { update1995, updateRevision1, update, itemOrder } = oids.extendedService;
const tasks = new Map<string, Task>([
  [update1995, updateTask],
  [updateRevision1, updateTask],
  [update, updateTask],
  [itemOrder, itemOrderTask],
]);

const backendTask: Task = async (request, { backend, caller, signal }) => {
  const { packageType: type, function: asked, packageName, taskSpecificParameters: parameters } = request;
  if (typeof asked === 'number') throw new Diagnostic('invalidServiceFunction', asked);
  const { text: xml, base64 } = parameters ? contentOf(parameters) : {};
  const reply = await backend.extendedService(
    { caller, type, function: asked, packageName, xml, base64 },
    signal,
  );
  // ZOOM hands bare octets in this place to its user as the reply's document.
  const taskPackage = reply.xml === undefined ? undefined : octetExternal(type, Buffer.from(reply.xml));
  return { operationStatus: reply.status, taskPackage };
};

/** A type that has no task here is the backend's to carry out or refuse. */
export function taskFor(packageType: string): Task {
  return tasks.get(packageType) ?? backendTask;
}
