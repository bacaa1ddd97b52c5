import { randomUUID } from 'node:crypto';
import { Diagnostic } from '../../diagnostic.js';
import { controlValue, dataFields, subfieldValues } from '../../marc/record.js';
import { parseStored } from '../../marc/stored.js';
import type { OrderReply, OrderRequest } from '../backend.js';
import type { Context } from './context.js';
import { present } from './present.js';

/** An Item Order as staff get it. */
export interface Order extends Pick<OrderRequest, 'contact' | 'itemRequest' | 'description'> {
  readonly format: 1;
  readonly reference: string;
  readonly receivedAt: string;
  readonly user?: string;
  /** The record ordered, since the result set will be gone when the order is read. */
  readonly record?: { readonly database?: string; readonly id?: string; readonly title?: string };
}

/** Resolves once the order is durable. */
export type OrderSink = (order: Order) => Promise<void>;

const maxOrderBytes = 200_000;

async function orderedRecord(context: Context, { caller, item }: OrderRequest): Promise<Order['record']> {
  if (!item) return undefined;
  const [found] = (await present(context, { caller, set: item.set, start: item.position, count: 1 })).records;
  if (!found || !('content' in found) || found.content.format !== 'marc')
    throw new Diagnostic('recordDeleted');
  const record = parseStored(found.content.stored);
  const [title] = dataFields(record, '245', '200').map((field) => subfieldValues(field, 'abnpc').join(' '));
  return { database: found.database, id: controlValue(record, '001')?.trim(), title };
}

export async function order(context: Context, request: OrderRequest): Promise<OrderReply> {
  const { from } = context.config.orders;
  const { caller, contact, itemRequest, description } = request;
  if (from === 'nobody' || !context.orders)
    throw new Diagnostic('unsupportedExtendedService', 'Item Order is off');
  if (from === 'users' && caller.user === undefined)
    throw new Diagnostic('extendedServiceDenied', 'Item Order needs a login');
  if (!request.item && !itemRequest)
    throw new Diagnostic('missingServiceParameter', 'resultSetItem or itemRequest');

  const received: Order = {
    format: 1,
    reference: randomUUID(),
    receivedAt: new Date().toISOString(),
    user: caller.user,
    record: await orderedRecord(context, request),
    contact,
    itemRequest,
    description,
  };
  if (Buffer.byteLength(JSON.stringify(received)) > maxOrderBytes) {
    throw new Diagnostic('extendedServiceFailed', `an order may have up to ${maxOrderBytes} bytes`);
  }
  await context.orders(received);
  return { reference: received.reference };
}
