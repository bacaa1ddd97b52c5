import type { MiddlewareObj } from '@middy/core';
import * as z from 'zod/mini';
import english from 'zod/v4/locales/en.js';

// The handlers use zod's small edition, which loads faster and has no messages until it is given some.
z.config(english());

/** It has paths and no values, since one may be a password. */
export const describeFaults = z.prettifyError;

/** Refuses an event that does not fit the schema. */
export function validated(schema: z.ZodMiniType): MiddlewareObj {
  return {
    before({ event }) {
      const result = schema.safeParse(event);
      if (!result.success) throw new TypeError(`invalid event: ${describeFaults(result.error)}`);
    },
  };
}
