/** The names that the result-set table must have. Both keys are strings. */
export const resultSetTable = { partitionKey: 'pk', sortKey: 'sk', timeToLive: 'ttl' } as const;
