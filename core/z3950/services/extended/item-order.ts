import { Diagnostic } from '../../../diagnostic.js';
import { type ItemOrder, itemOrder } from '../../pdu/item-order.js';
import { contentOf, packageOf, parametersOf, type Task } from './task.js';

export const itemOrderTask: Task = async (request, { backend, session, caller, signal }) => {
  const { kind, value } = parametersOf(itemOrder, request);
  if (kind !== 'esRequest')
    throw new Diagnostic('invalidServiceParameters', 'a task package is not a request');
  const { resultSetItem, itemRequest } = value.notToKeep;
  const order = {
    caller,
    item: resultSetItem && { set: resultSetItem.resultSetId, position: resultSetItem.item },
    contact: value.toKeep?.contact,
    itemRequest: itemRequest && { syntax: itemRequest.directReference, ...contentOf(itemRequest) },
    description: request.description,
  };
  const { reference } = await backend.order(order, signal);
  const outcome: ItemOrder = { kind: 'taskPackage', value: { originPart: value.toKeep, targetPart: {} } };
  return { operationStatus: 'done', taskPackage: packageOf(request, itemOrder, outcome, session, reference) };
};
