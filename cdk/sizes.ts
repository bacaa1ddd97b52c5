export interface Size {
  /** How many availability zones hold a data node, the functions and the endpoints. */
  readonly zones: number;
  readonly dataNodeType: string;
  readonly volumeGibibytes: number;
  readonly masterNodeType?: string;
  readonly task: { readonly cpu: number; readonly memoryLimitMiB: number };
  readonly tasks: { readonly minCapacity: number; readonly maxCapacity: number };
  readonly sruRequestsPerSecond: number;
}

export const sizes = {
  small: {
    zones: 1,
    dataNodeType: 't3.small.search',
    volumeGibibytes: 20,
    task: { cpu: 256, memoryLimitMiB: 512 },
    tasks: { minCapacity: 1, maxCapacity: 4 },
    sruRequestsPerSecond: 25,
  },
  production: {
    zones: 2,
    dataNodeType: 'r6g.large.search',
    volumeGibibytes: 100,
    masterNodeType: 'm6g.large.search',
    task: { cpu: 1024, memoryLimitMiB: 2048 },
    tasks: { minCapacity: 2, maxCapacity: 10 },
    sruRequestsPerSecond: 250,
  },
} satisfies Record<string, Size>;
