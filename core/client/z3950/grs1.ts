import type { Grs1Content, Grs1Element } from '../../marc/grs1.js';
import type { ElementData, GenericRecord } from '../../z3950/pdu/grs1.js';
import { diagnosticsOf } from './diagnostics.js';

const base64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64');

function contentOf({ kind: type, value }: ElementData): Grs1Content {
  switch (type) {
    case 'subtree':
      return { type, elements: grs1Of(value) };
    case 'octets':
      return { type, base64: base64(value) };
    case 'ext':
      return { type, syntax: value.directReference ?? '', base64: base64(value.encoding.value) };
    case 'diagnostic': {
      const [diagnostic] = diagnosticsOf([{ kind: 'externallyDefined', value }]);
      return { type, condition: diagnostic?.number ?? 0, detail: diagnostic?.detail };
    }
    case 'intUnit': {
      const { unitSystem, unitType, unit, scaleFactor } = value.unitUsed;
      return {
        type,
        value: value.value,
        unit: { system: unitSystem, type: unitType?.value, unit: unit?.value, scale: scaleFactor },
      };
    }
    default:
      return (value === null ? { type } : { type, value }) as Grs1Content;
  }
}

export function grs1Of(record: GenericRecord): Grs1Element[] {
  return record.map(({ tagType, tagValue, tagOccurrence, content }) => ({
    tagType,
    tag: tagValue.value,
    occurrence: tagOccurrence,
    content: contentOf(content),
  }));
}
