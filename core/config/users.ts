import * as z from 'zod';

export const passwordHashPattern = /^scrypt\$(\d{1,2})\$([\w-]{22})\$([\w-]{43})$/;

const databaseNames = z.array(z.string()).default([]);

export const usersSchema = z.record(
  z.string().min(1),
  z.strictObject({
    password: z.string().regex(passwordHashPattern, 'expected a hash made by "zedgate password"'),
    /** When set, a client that names a group must name this one. */
    group: z.string().optional(),
    /** Database names, or `*` for all. */
    read: databaseNames,
    write: databaseNames,
  }),
);

export type Users = z.output<typeof usersSchema>;
