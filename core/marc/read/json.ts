import { messageOf } from '../../user-error.js';
import { type Field, MarcError, type MarcRecord, type Subfield } from '../record.js';
import type { Format } from './format.js';
import { cutJson } from './json-cut.js';
import { joinIndicators } from './tidy.js';

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The keys and values of a list of objects, which is how MARC-in-JSON keeps order and repeats. */
function entriesOf(list: unknown, what: string): [string, unknown][] {
  if (!Array.isArray(list) || !list.every(isObject)) throw new MarcError(`${what} is not a list of objects`);
  return list.flatMap((item) => Object.entries(item));
}

function textOf(value: unknown, tag: string): string {
  // A larger number has already lost digits.
  if (typeof value === 'string' || Number.isSafeInteger(value) || value === null) return String(value ?? '');
  throw new MarcError(`field ${tag} has a value that is not text`);
}

function fieldOf([tag, content]: [string, unknown]): Field {
  const shown = JSON.stringify(tag.slice(0, 20));
  if (!isObject(content)) return { tag, value: textOf(content, shown) };
  const subfields = entriesOf(content.subfields, `"subfields" of ${shown}`).map(
    ([code, value]): Subfield => ({ code, value: textOf(value, shown) }),
  );
  return { tag, indicators: joinIndicators(content.ind1, content.ind2), subfields };
}

function parseJson(text: string): MarcRecord {
  if (!text.startsWith('{')) throw new MarcError('this text is not a JSON object');
  let value: unknown;
  try {
    // Exporters let raw control characters through, which JSON wants escaped.
    value = JSON.parse(text.replace(/[^\t\n\r -\uffff]/g, (control) => JSON.stringify(control).slice(1, -1)));
  } catch (error) {
    throw new MarcError(`the JSON is not well formed: ${messageOf(error)}`);
  }
  const { leader, fields } = isObject(value) ? value : ({} as Record<string, unknown>);
  return {
    leader: typeof leader === 'string' ? leader : '',
    fields: entriesOf(fields, '"fields"').map(fieldOf),
  };
}

export const format: Format = {
  cut: cutJson,
  parse: (bytes, { charset, repairs }) => charset.parseText(bytes, repairs, parseJson),
};
