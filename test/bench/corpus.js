import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import { parseIso2709, writeIso2709 } from '../../dist/core/marc/iso2709.js';
import { controlValue, dataFields, subfieldValues } from '../../dist/core/marc/record.js';

/** The bytes of each record of a UTF-8 ISO 2709 file. */
export function readCorpus(path) {
  const bytes = readFileSync(path);
  const records = [];
  for (
    let start = 0, end = bytes.indexOf(0x1d) + 1;
    end > 0;
    start = end, end = bytes.indexOf(0x1d, start) + 1
  ) {
    records.push(bytes.subarray(start, end));
  }
  return records;
}

export function isCleanIso2709(path) {
  try {
    const records = readCorpus(path);
    return records.length > 0 && records.every((bytes) => parseIso2709(bytes.toString()).leader[9] === 'a');
  } catch {
    return false;
  }
}

/** Writes the corpus as often as it takes to reach `size` records, each copy after the first under new ids. */
export function writeRekeyed(records, size, path) {
  const file = openSync(path, 'w');
  const rekeyed = (bytes, copy) => {
    const { leader, fields } = parseIso2709(bytes.toString());
    const renamed = fields.map((field) =>
      field.tag === '001' ? { tag: '001', value: `${field.value.trim()}c${copy}` } : field,
    );
    return writeIso2709({ leader, fields: renamed });
  };
  const copies = Math.ceil(size / records.length);
  let template;
  for (let copy = 0; copy < copies; copy++) {
    // Rewriting a record is slow, so later copies only change the two digits that end its id.
    template ??= copy > 0 ? records.map((bytes) => rekeyed(bytes, '##')) : undefined;
    const part = (template ?? records).slice(0, size - copy * records.length);
    const bytes = Buffer.concat(part);
    let offset = 0;
    for (const record of template ? part : []) {
      bytes.write(copy.toString(36).padStart(2, '0'), offset + record.indexOf('c##\x1e') + 1);
      offset += record.length;
    }
    writeSync(file, bytes);
  }
  closeSync(file);
}

const commonWords = /^(?:with|from|that|this|other|united|states)$/;

/** Each makes a PQF query from a record, or nothing if the record does not suit. */
const makers = {
  'known item': ({ id }) => id && `@attr 1=12 "${id}"`,
  'author + title': ({ author, title }, pick) =>
    author[0] && title[0] && `@and @attr 1=1003 ${author[0]} @attr 1=4 ${pick(title)}`,
  phrase: ({ opening }) => opening && `@attr 1=4 @attr 4=1 "${opening}"`,
  truncated: ({ title }, pick) => title[0] && `@attr 1=4 @attr 5=1 ${pick(title).slice(0, 5)}`,
  broad: ({ subject }, pick) => subject[0] && `@attr 1=1016 ${pick(subject)}`,
};
export const queryKinds = Object.keys(makers);

/** One-letter truncations, and a sort of every record by title. */
export const slowQueries = [...'acs'].flatMap((letter) => [
  `@attr 1=1016 @attr 5=1 ${letter}`,
  '@or @attr 2=103 "" @attr 7=1 @attr 1=4 0',
]);

function factsOf(bytes) {
  const record = parseIso2709(bytes.toString());
  const text = (tag) =>
    (dataFields(record, tag).flatMap((field) => subfieldValues(field, 'a'))[0] ?? '').toLowerCase();
  const words = (tag) =>
    text(tag)
      .split(/[\s,.:;]+/)
      .filter((word) => /^[a-z]{4,}$/.test(word) && !commonWords.test(word));
  const opening = /^(?:[a-z]+ ){3}/.exec(text('245'))?.[0].trim();
  return {
    id: controlValue(record, '001')?.trim(),
    author: words('100'),
    title: words('245'),
    subject: words('650'),
    opening,
  };
}

/** For each kind, and for their even mix, up to `count` queries drawn from the records. */
export function drawQueries(records, count, seed) {
  let state = seed;
  const pick = (items) => {
    state = (state * 48_271) % 2_147_483_647;
    return items[state % items.length];
  };
  const queries = Object.fromEntries(queryKinds.map((kind) => [kind, []]));
  for (let draw = 0; draw < 2 * count; draw++) {
    const facts = factsOf(pick(records));
    for (const kind of queryKinds) {
      const query = makers[kind](facts, pick);
      if (query && queries[kind].length < count) queries[kind].push(query);
    }
  }
  const lists = Object.values(queries).filter((list) => list.length > 0);
  return { mixed: Array.from({ length: count }, (_, at) => pick(lists[at % lists.length])), ...queries };
}
