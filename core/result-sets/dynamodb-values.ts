import { randomUUID } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Item, ItemKey, Items } from './dynamodb-items.js';

/** An item may have 400 KB. */
const maxBodyBytes = 380_000;

const partKey = (id: string): ItemKey => ({ pk: `data#${id}`, sk: 'part' });

/** A value as an item's body: compressed JSON. What one item cannot hold is written now, to a chain of others. */
export async function pack(
  items: Items,
  value: object,
  expiresAt: number,
): Promise<Omit<Item, keyof ItemKey>> {
  let body = deflateRawSync(JSON.stringify(value));
  let next: string | undefined;
  for (; body.length > maxBodyBytes; body = body.subarray(0, -maxBodyBytes)) {
    const id = randomUUID();
    await items.put({ ...partKey(id), expiresAt, body: body.subarray(-maxBodyBytes), next });
    next = id;
  }
  return { expiresAt, body, next };
}

/** Undefined if the item has no value, or has expired. */
export async function unpack<T>(items: Items, first?: Item): Promise<T | undefined> {
  const parts: Uint8Array[] = [];
  for (
    let item = first;
    item?.body && item.expiresAt > Date.now();
    item = await items.get(partKey(item.next))
  ) {
    parts.push(item.body);
    if (item.next === undefined) return JSON.parse(inflateRawSync(Buffer.concat(parts)).toString());
  }
  return undefined;
}
