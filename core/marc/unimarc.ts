import { isDataField, type MarcRecord } from './record.js';
import { isIso2709, type StoredRecord, toStored } from './stored.js';

/** UNIMARC has its title in 200, which MARC 21 does not use, and has neither 245 nor 008. */
export function isUnimarc(hasTag: (tag: string) => boolean): boolean {
  return !hasTag('008') && !hasTag('245') && hasTag('200');
}

export function isUnimarcRecord({ fields }: MarcRecord): boolean {
  return isUnimarc((tag) => fields.some((field) => field.tag === tag));
}

/** As `toStored`, but UNIMARC says that it is Unicode in 100 $a/26-33, and leader/09 and /23 are left as they are. */
export function toStoredUnimarc({ leader, fields }: MarcRecord): StoredRecord {
  const marked = fields.map((field) => {
    if (field.tag !== '100' || !isDataField(field)) return field;
    const subfields = field.subfields.map(({ code, value }) => ({
      code,
      value: code === 'a' ? value.replace(/^(.{26})(?!50).{8}/, (_, before) => `${before}50      `) : value,
    }));
    return { ...field, subfields };
  });
  const stored = toStored({ leader, fields: marked });
  if (!isIso2709(stored)) return stored;
  return stored.slice(0, 9) + leader[9] + stored.slice(10, 23) + leader[23] + stored.slice(24);
}
