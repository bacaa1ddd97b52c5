import { randomBytes, randomUUID } from 'node:crypto';

export const resultSet = (fields = {}) => ({
  uid: randomUUID(),
  databases: ['books'],
  plan: { kind: 'phrase', tokens: ['t:é漢😀'] },
  order: [],
  count: 2,
  first: { refs: ['a', 'b'], cursor: [2, 'b'] },
  expiresAt: Date.now() + 3600_000,
  ...fields,
});

/** Random, so that it cannot be compressed. */
export const randomTexts = (count, bytes) =>
  Array.from({ length: count }, () => randomBytes(bytes).toString('base64'));
