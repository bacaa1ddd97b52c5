import { type Cut, unfinished } from './format.js';

const landmark =
  /<(?:!--|!\[CDATA\[|(\/?)(?:[\w.-]{1,40}:)?(record|leader|controlfield|datafield)(?=[\s/>]))/g;
/** Once fields have been seen, only the record's end matters. */
const boundary = /<(?:!--|!\[CDATA\[|(\/?)(?:[\w.-]{1,40}:)?(record)(?=[\s/>]))/g;
const longestLandmark = 64;

/** Finds the next `record` element that has no other inside it; OAI-PMH and SRU wrap MARC in theirs. */
export function cutXml(binary: string, from: number, isAtEnd: boolean): Cut {
  let start: number | undefined;
  let pattern = landmark;
  let end = -1;
  for (let at = from; ; ) {
    pattern.lastIndex = at;
    const found = pattern.exec(binary);
    if (!found) break;
    const [opening, slash, name] = found;
    const closing = name ? '>' : opening === '<!--' ? '-->' : ']]>';
    if (!name || end < pattern.lastIndex) end = binary.indexOf(closing, pattern.lastIndex);
    if (end < 0) return unfinished(binary, start ?? found.index, isAtEnd);
    at = name ? pattern.lastIndex : end;
    if (name === 'record' && slash) {
      if (start !== undefined) return { start, end: end + 1 };
    } else if (name === 'record') {
      // The record before has lost its end tag.
      if (start !== undefined && pattern === boundary) return { start, end: found.index };
      if (binary[end - 1] !== '/') start = found.index;
    } else if (name) {
      // Fields outside any record are damage, which must not be passed over.
      start ??= found.index;
      pattern = boundary;
    }
  }
  if (start !== undefined) return unfinished(binary, start, isAtEnd);
  if (isAtEnd) return { start: binary.length };
  const lastTag = binary.lastIndexOf('<');
  return { start: lastTag >= Math.max(from, binary.length - longestLandmark) ? lastTag : binary.length };
}
