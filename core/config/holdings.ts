import { z } from 'zod';

const subfieldCodes = z.string().regex(/^[a-z0-9]+$/, 'expected subfield codes, such as "hi"');

/** A field that describes one item, as Koha's 952 does, and the subfields that hold each fact. */
const itemFieldSchema = z.strictObject({
  tag: z.coerce.string().regex(/^\w{3}$/, 'expected a tag of three characters'),
  localLocation: subfieldCodes.optional(),
  shelvingLocation: subfieldCodes.optional(),
  callNumber: subfieldCodes.optional(),
  itemId: subfieldCodes.optional(),
  /** An item is unavailable when one of these holds anything but 0. */
  unavailableWhen: subfieldCodes.optional(),
});

export const holdingsSchema = z
  .strictObject({
    itemFields: z.array(itemFieldSchema).default([
      {
        tag: '952',
        localLocation: 'b',
        shelvingLocation: 'c',
        callNumber: 'o',
        itemId: 'p',
        unavailableWhen: 'q0147',
      },
    ]),
  })
  .prefault({});

export type HoldingsConfig = z.output<typeof holdingsSchema>;
