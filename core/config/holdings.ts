import * as z from 'zod';

const subfieldCodes = z.coerce
  .string()
  .regex(/^[a-z0-9]+$/, 'expected subfield codes, such as "hi"')
  .optional();

/** A field that describes one item, as Koha's 952 does, and the subfields that hold each fact. */
const itemFieldSchema = z.strictObject({
  tag: z.coerce.string().regex(/^\w{3}$/, 'expected a tag of three characters'),
  localLocation: subfieldCodes,
  shelvingLocation: subfieldCodes,
  callNumber: subfieldCodes,
  copyNumber: subfieldCodes,
  enumAndChron: subfieldCodes,
  publicNote: subfieldCodes,
  itemId: subfieldCodes,
  availabilityDate: subfieldCodes,
  availableThru: subfieldCodes,
  /** An item is unavailable when one of these holds anything but 0. */
  unavailableWhen: subfieldCodes,
});

export type ItemField = z.output<typeof itemFieldSchema>;

const kohaItems: ItemField = {
  tag: '952',
  localLocation: 'b',
  shelvingLocation: 'c',
  callNumber: 'o',
  copyNumber: 't',
  enumAndChron: 'h',
  publicNote: 'z',
  itemId: 'p',
  availabilityDate: 'q',
  availableThru: 'y',
  unavailableWhen: 'q0147',
};

export const holdingsSchema = z
  .strictObject({
    itemFields: z.array(itemFieldSchema).default([kohaItems]),
    /** An item in 876 to 878 is available if its $j is absent or one of these. Case is ignored. */
    availableStatuses: z
      .array(z.coerce.string())
      .default(['available', 'checked in', 'in', 'in place', 'item in place', 'on shelf']),
  })
  .prefault({});

export type HoldingsConfig = z.output<typeof holdingsSchema>;
