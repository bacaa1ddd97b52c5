import * as z from 'zod';
import type { OperationName } from '../../core/backend/intercept.js';
import { comparisons } from '../../core/query/tree.js';

// Only shapes are checked here. A value out of range is the backend's to refuse, with its own diagnostic.
const text = z.string();
const number = z.number();
const texts = z.array(text);
const numberOrText = z.union([number, text]);

const term = z.object({
  kind: z.literal('term'),
  term: text,
  attributes: z.array(z.object({ type: number, value: numberOrText, set: text.optional() })),
});

const operand: z.ZodType = z.lazy(() => query);
const operands = { left: operand, right: operand };
const query = z.discriminatedUnion('kind', [
  term,
  z.object({ kind: z.literal('set'), name: text }),
  z.object({ kind: z.enum(['and', 'or', 'not']), ...operands }),
  z.object({ kind: z.literal('prox'), ...operands, distance: number, relation: z.enum(comparisons) }),
]);

const range = { start: number, count: number, maxBytes: number.optional() };
const sortKeys = z.array(z.object({ by: numberOrText }));

const fields: Record<OperationName, z.ZodRawShape> = {
  init: { credentials: z.object({ user: text, password: text, group: text.optional() }).optional() },
  describe: {},
  search: {
    databases: texts,
    query,
    keep: z.object({ name: text, replace: z.boolean(), seconds: number.optional() }).optional(),
    sort: sortKeys.optional(),
    facets: z.array(z.object({ index: numberOrText, limit: number })).optional(),
    retrieve: z.array(z.object(range)).optional(),
  },
  present: { set: text, ...range },
  scan: { databases: texts, start: term, count: number, position: number, step: number },
  sort: { inputs: texts, output: text, keys: sortKeys },
  delete: { sets: texts.optional() },
  update: {
    database: text,
    action: z.enum(['insert', 'replace', 'delete', 'put']),
    records: z.array(z.object({ base64: text.optional(), id: text.optional() })),
  },
  order: { item: z.object({ set: text, position: number }).optional() },
  extendedService: { type: text, function: text },
  close: {},
};

const caller = z.object({
  association: text.min(1).max(100),
  protocol: z.enum(['z3950', 'sru']),
  sequence: number.optional(),
  user: text.optional(),
  databases: texts.optional(),
});

const invocations = Object.entries(fields).map(([operation, shape]) =>
  z.object({
    format: z.literal(1),
    operation: z.literal(operation),
    request: z.object({ caller, ...shape }),
  }),
);

type Variant = (typeof invocations)[number];

export const invocationSchema = z.discriminatedUnion('operation', invocations as [Variant, ...Variant[]]);
