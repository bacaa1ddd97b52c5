// The Lambda handlers share this schema, and load only zod's small edition.
import * as z from 'zod/mini';

export const passwordHashPattern = /^scrypt\$(\d{1,2})\$([\w-]{22})\$([\w-]{43})$/;

const databaseNames = z._default(z.array(z.string()), []);

export const usersSchema = z.record(
  z.string().check(z.minLength(1)),
  z.strictObject({
    password: z.string().check(z.regex(passwordHashPattern, 'expected a hash made by "zedgate password"')),
    /** When set, a client that names a group must name this one. */
    group: z.optional(z.string()),
    /** Database names, or `*` for all. */
    read: databaseNames,
    write: databaseNames,
  }),
);

export type Users = z.output<typeof usersSchema>;
