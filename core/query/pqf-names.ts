import { oids } from '../oids.js';

/** Names are compared without case or hyphens, and `GILS-attset` is `gils`. */
export function nameKey(name: string): string {
  return name.toLowerCase().replace(/-attset$|-/g, '');
}

export function isOid(text: string): boolean {
  return /^([01]\.[1-3]?\d|2\.\d{1,9})(\.\d{1,15})*$/.test(text);
}

/** The identifier that a name has in the table, or the text itself if it is one in dotted form. */
export function findOid(name: string, table: Readonly<Record<string, string>>): string | undefined {
  if (isOid(name)) return name;
  return Object.entries(table).find(([known]) => nameKey(known) === nameKey(name))?.[1];
}

const sets = oids.attributeSet;

/** The first spelling of each set is the one that is written, and is one that YAZ reads. */
export const attributeSetNames: Readonly<Record<string, string>> = {
  'Bib-1': sets.bib1,
  'Exp-1': sets.exp1,
  GILS: sets.gils,
  'STAS-attset': sets.stas,
  'Collections-attset': sets.collections1,
  'CIMI-attset': sets.cimi1,
  'Geo-attset': sets.geo,
  ...sets,
};

export function nameOfOid(oid: string, table: Readonly<Record<string, string>>): string {
  return Object.keys(table).find((name) => table[name] === oid) ?? oid;
}
