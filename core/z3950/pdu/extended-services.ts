import { objectIdentifier, text } from '../ber/primitives.js';
import { enumeration, implicit, optional, sequence, sequenceOf } from '../ber/structures.js';
import { diagRec, elementSetName, external, intUnit, otherInfo, referenceId } from './common.js';

export const permissions = sequenceOf(
  sequence({
    userId: optional(implicit(1, text)),
    allowableFunctions: implicit(
      2,
      sequenceOf(enumeration({ delete: 1, modifyContents: 2, modifyPermissions: 3, present: 4, invoke: 5 })),
    ),
  }),
);

export const extendedServicesRequest = sequence({
  referenceId,
  function: implicit(3, enumeration({ create: 1, delete: 2, modify: 3 })),
  packageType: implicit(4, objectIdentifier),
  packageName: optional(implicit(5, text)),
  userId: optional(implicit(6, text)),
  retentionTime: optional(implicit(7, intUnit)),
  permissions: optional(implicit(8, permissions)),
  description: optional(implicit(9, text)),
  taskSpecificParameters: optional(implicit(10, external)),
  waitAction: implicit(11, enumeration({ wait: 1, waitIfPossible: 2, dontWait: 3, dontReturnPackage: 4 })),
  elements: optional(elementSetName),
  otherInfo,
});

export const extendedServicesResponse = sequence({
  referenceId,
  operationStatus: implicit(3, enumeration({ done: 1, accepted: 2, failure: 3 })),
  diagnostics: optional(implicit(4, sequenceOf(diagRec))),
  taskPackage: optional(implicit(5, external)),
  otherInfo,
});
