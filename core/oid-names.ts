import { oids } from './oids.js';
import { findOid, nameOfOid } from './query/pqf-names.js';

export type OidClass = keyof typeof oids;

/** What YAZ, and so most people, call some of them. */
const otherNames: Partial<Record<OidClass, Record<string, string>>> = {
  syntax: { usmarc: oids.syntax.marc21, textXml: oids.syntax.xml },
};

/** The identifier with this name, whatever its case and hyphens. One in dotted form is given back as it is. */
export function oidOf(oidClass: OidClass, name: string): string | undefined {
  return findOid(name, { ...oids[oidClass], ...otherNames[oidClass] });
}

/** The identifier's name in its class, or the identifier itself if it has none. */
export function oidName(oid: string): string {
  const table = Object.values(oids).find((names) => Object.values<string>(names).includes(oid));
  return nameOfOid(oid, table ?? {});
}
