import { writeText } from '../../marc/write/text.js';
import type { OpacRecord } from '../../z3950/pdu/opac.js';
import type { Charset } from '../charset.js';
import { readMarcBytes } from '../marc.js';

const memberNames: Record<string, string> = { volumes: 'volume', circulationData: 'circulation' };

function lines(values: object, indent: string): string {
  const line = ([name, value]: [string, unknown]): string => {
    if (!Array.isArray(value))
      return `${indent}${name}: ${typeof value === 'boolean' ? Number(value) : value}\n`;
    return value.map((member, at) => `${memberNames[name]} ${at}\n${lines(member, ' ')}`).join('');
  };
  return Object.entries(values).map(line).join('');
}

/** An OPAC record's holdings for people to read, under the standard's own names. */
export function holdingsText({ holdingsData = [] }: OpacRecord, marcCharset?: Charset): string {
  const texts = holdingsData.map(({ kind, value }, at) =>
    kind === 'holdingsAndCirc'
      ? `\nData holdings ${at}\n${lines(value, '')}`
      : `\nMARC holdings ${at}\n${writeText(readMarcBytes(value.encoding.value, marcCharset))}`,
  );
  return texts.join('');
}
