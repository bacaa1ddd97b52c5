import type { MiddlewareObj } from '@middy/core';
import * as z from 'zod';

/** Refuses an event that does not fit the schema. The message has paths and no values, since one may be a password. */
export function validated(schema: z.ZodType): MiddlewareObj {
  return {
    before({ event }) {
      const result = schema.safeParse(event);
      if (!result.success) throw new TypeError(`invalid event: ${z.prettifyError(result.error)}`);
    },
  };
}
