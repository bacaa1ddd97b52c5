import { type Field, isDataField, type MarcRecord, subfieldValues } from './record.js';

/** A place in a record: `245 246 $abnp`, `600-655 $a-df-z`, `001`, `008/07-10`, `leader/06` or `100 $a/09-12`. */
export interface Selector {
  readonly tags: readonly string[];
  /** What the indicators have to be, as in FOLIO's `999 ff $i`. In `650 _2 $a`, the first may be anything. */
  readonly indicators?: string;
  /** Empty for a control field or the leader. */
  readonly codes: string;
  /** The characters to take, as arguments to `slice`. */
  readonly span?: readonly [start: number, end: number];
}

export const leaderTag = 'leader';

const isControlTag = (tag: string): boolean => tag === leaderTag || tag.startsWith('00');

const form = /^([\w -]+?) *(?:\$([a-z0-9-]+))? *(?:\/(\d+)(?:-(\d+))?)?$/;

function between(first: number, last: number, written: string): number[] {
  if (last < first) throw new Error(`the range ${written} runs backwards`);
  return Array.from({ length: last - first + 1 }, (_, step) => first + step);
}

function expandTags(written: string): string[] {
  if (written === leaderTag || /^(?:\w{3}|[A-Z][A-Z\d]{3,15})$/.test(written)) return [written];
  if (!/^\d{3}-\d{3}$/.test(written)) throw new Error(`"${written}" is not a tag or a range of tags`);
  const tags = between(Number(written.slice(0, 3)), Number(written.slice(4)), written);
  return tags.map((tag) => String(tag).padStart(3, '0'));
}

/** The tags that one such as `9XX` stands for, with X for any digit. The leader's and the 001's are never among them. */
export function tagsMatching(written: string): string[] {
  if (!/^[\dx]{3}$/i.test(written) || !/x/i.test(written)) return [written];
  const pattern = new RegExp(written.replace(/x/gi, '\\d'));
  return expandTags('002-999').filter((tag) => pattern.test(tag));
}

/**
 * A selector or a rule as a user writes it, with each X in a tag written out. A stored definition may have an X that
 * stood only for itself when the database was indexed, so this is not left to the parser.
 */
export function withoutWildcards(text: string): string {
  const [tags = ''] = /^\s*(?:[\w-]{3,} *)+/.exec(text.replace(/ +(?:if|unless) .*/, '')) ?? [];
  const hasCodes = /^\s*(?:\w\w +)?\$/.test(text.slice(tags.length));
  const written = tags.replace(/(?<![\w-])\w{3}(?![\w-])/g, (tag) => {
    const all = tagsMatching(tag).filter((one) => one === tag || !hasCodes || !isControlTag(one));
    const [first, last] = [all[0], all.at(-1)];
    return all.length > 1 && Number(last) - Number(first) === all.length - 1
      ? `${first}-${last}`
      : all.join(' ') || tag;
  });
  return written + text.slice(tags.length);
}

/** As `parseSelector`, but a data field may be named without its subfields. */
export function parsePlace(text: string): Selector {
  const [, fieldList, codeList = '', first, last = first] = form.exec(text.trim()) ?? [];
  if (fieldList === undefined)
    throw new Error(`"${text}" is not a source such as "245 246 $ab" or "008/07-10"`);
  const [, tagList = fieldList, indicators] = /^(.+?) +([a-z0-9_]{2})$/.exec(fieldList) ?? [];
  const tags = tagList.split(/ +/).flatMap(expandTags);
  const codes = codeList.replace(/\w-\w/g, (range) =>
    String.fromCharCode(...between(range.charCodeAt(0), range.charCodeAt(2), range)),
  );
  const control = codes && tags.find(isControlTag);
  if (control) throw new Error(`${control} has no subfields`);
  if (Number(last) < Number(first)) throw new Error(`the range ${first}-${last} runs backwards`);
  return {
    tags,
    codes,
    indicators,
    span: first === undefined ? undefined : [Number(first), Number(last) + 1],
  };
}

export function parseSelector(text: string): Selector {
  const selector = parsePlace(text);
  const bare = !selector.codes && selector.tags.find((tag) => !isControlTag(tag) && /^\d+$/.test(tag));
  if (bare) throw new Error(`name the subfields of ${bare}, as in "${bare} $a"`);
  return selector;
}

/** Whether a field with one of the selector's tags has the indicators that it asks for. */
export function isPlacedAt(field: Field, { indicators }: Selector): boolean {
  if (indicators === undefined) return true;
  const fits = (at: number): boolean =>
    indicators[at] === '_' || (isDataField(field) && field.indicators[at] === indicators[at]);
  return fits(0) && fits(1);
}

/** The pieces of one field that the selector names. */
export function textsOfField(field: Field, selector: Selector): string[] {
  if (!isPlacedAt(field, selector)) return [];
  const { codes, span } = selector;
  const texts = isDataField(field) ? subfieldValues(field, codes) : [field.value];
  return span ? texts.map((text) => text.slice(...span)) : texts;
}

/** The record's fields, with the leader as the first. */
export function fieldsWithLeader(record: MarcRecord): Field[] {
  return [{ tag: leaderTag, value: record.leader }, ...record.fields];
}

export function textsOfRecord(record: MarcRecord, selector: Selector): string[] {
  return fieldsWithLeader(record)
    .filter((field) => selector.tags.includes(field.tag))
    .flatMap((field) => textsOfField(field, selector));
}
