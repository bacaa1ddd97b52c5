import { type Field, MarcError, type MarcRecord, mapTexts } from '../record.js';
import { type Cut, type Format, skipPadding } from './format.js';
import { expandMnemonics } from './mnemonic-names.js';
import { splitField } from './tidy.js';

/** Even a subfield's code can be this. */
const dollar = '{dollar}';
const lineEnds = /[\r\n]\s*/g;
const fieldStart = /^(?:\xef\xbb\xbf)?=(\w{3})/;
const isLeaderTag = (tag?: string): boolean => tag === 'LDR' || tag === '000';

/** A record ends before the next leader, or at a blank line unless more of its own fields follow. */
function cutMnemonic(binary: string, from: number, isAtEnd: boolean): Cut {
  const start = skipPadding(binary, from);
  const tagAt = (at: number): string | undefined => fieldStart.exec(binary.slice(at, at + 7))?.[1];
  let latest = tagAt(start);
  const hasLeader = isLeaderTag(latest);
  lineEnds.lastIndex = start;
  for (let found = lineEnds.exec(binary); found; found = lineEnds.exec(binary)) {
    const next = skipPadding(binary, lineEnds.lastIndex);
    if (next + 7 > binary.length && !isAtEnd) return { start };
    const tag = tagAt(next);
    const isAfterBlank = /\n[^\n]*\n|^\r[ \t]*\r(?!\n)/.test(found[0]);
    const startsAnew =
      !hasLeader || !tag || (tag < '010' && !isLeaderTag(latest) && tag <= (latest as string));
    if (next === binary.length || isLeaderTag(tag) || (tag && !latest) || (isAfterBlank && startsAnew))
      return { start, end: found.index };
    latest = tag ?? latest;
    lineEnds.lastIndex = next;
  }
  return isAtEnd && start < binary.length ? { start, end: binary.length } : { start };
}

const withBlanks = (text: string): string => text.replaceAll('\\', ' ');

function fieldOf(tag: string, text: string): Field {
  if (tag.startsWith('00') || (!/^\d{3}$/.test(tag) && !text.includes('$')))
    return { tag, value: withBlanks(text.trimEnd()) };
  const field = splitField(tag, text, '$');
  const subfields = field.subfields.map(({ code, value }) =>
    (code + value).startsWith(dollar)
      ? { code: '$', value: value.slice(dollar.length - 1) }
      : { code, value },
  );
  return { tag, indicators: withBlanks(field.indicators), subfields };
}

function parseLines(text: string): MarcRecord | string {
  const wrapped: [tag: string, parts: string[]][] = [];
  for (const line of text.split(/[\r\n]+/)) {
    const [, tag, rest = ''] = /^\s*=(\w{3})(?:\s{1,2}|$)(.*)/s.exec(line) ?? [];
    const previous = wrapped.at(-1);
    if (tag) wrapped.push([tag, [rest]]);
    else if (line.trim() === '' || (!previous && line.startsWith('#'))) continue;
    else if (!previous || /^=\S|=\d{3} {2}..\$/.test(line))
      throw new MarcError('a line does not start with = and a tag');
    // A long field may be wrapped.
    else previous[1].push((previous[1].pop() ?? '').trimEnd(), line.trimStart());
  }
  const lines = wrapped.map(([tag, parts]) => [tag, parts.join(' ')] as const);
  if (lines.length === 0) return 'a comment was passed over';
  const leader = withBlanks(lines.find(([tag]) => isLeaderTag(tag))?.[1] ?? '');
  return {
    leader,
    fields: lines.filter(([tag]) => !isLeaderTag(tag)).map(([tag, rest]) => fieldOf(tag, rest)),
  };
}

export const format: Format = {
  cut: cutMnemonic,
  parse(bytes, { charset, repairs }) {
    const record = charset.parseText(bytes, repairs, parseLines);
    if (typeof record === 'string') return record;
    return mapTexts(record, (text) => expandMnemonics(text, record.leader[9] !== 'a'));
  },
};
