import type { StateStore } from '../../core/backend/handlers/state-store.js';
import { dynamoClient } from '../../core/result-sets/dynamodb.js';
import { type ItemKey, Items } from '../../core/result-sets/dynamodb-items.js';
import { pack, unpack } from '../../core/result-sets/dynamodb-values.js';
import { setting } from './environment.js';

const itemKeyOf = (key: string): ItemKey => ({ pk: `state#${key}`, sk: 'state' });

/** The state of a user's handlers, in the result-set table. A value may be larger than an item. */
export function dynamoStates(): StateStore {
  const items = new Items(dynamoClient(), setting('ZEDGATE_TABLE'));
  return {
    get: async (key) => (await unpack<{ json: string }>(items, await items.get(itemKeyOf(key))))?.json,
    async put(key, json, expiresAt) {
      await items.put({ ...itemKeyOf(key), ...(await pack(items, { json }, expiresAt)) });
    },
    delete: (key) => items.deleteMany([itemKeyOf(key)]),
  };
}
