import { type Cut, skipPadding, unfinished } from './format.js';

const between = /[\s,:[\]]+|-?\d[\d.eE+-]*|true|false|null/y;
const recordKey = /"(?:leader|fields)"\s*:/y;
const maxDepth = 1000;
const stringStop = /["\\\n]/g;

/** Just after the string that starts here, or at the line end that breaks it; -1 if the text ends first. */
function endOfString(binary: string, start: number): number {
  stringStop.lastIndex = start + 1;
  while (stringStop.test(binary)) {
    if (binary[stringStop.lastIndex - 1] !== '\\') return stringStop.lastIndex;
    stringStop.lastIndex++;
  }
  return -1;
}

function endOf(pattern: RegExp, binary: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(binary) ? pattern.lastIndex : at;
}

/**
 * Finds the next object with a `leader` or `fields` key: alone, in an array, on a line or inside a wrapper.
 * Anything before it that is not sound JSON is cut out by itself, to be rejected.
 */
export function cutJson(binary: string, from: number, isAtEnd: boolean): Cut {
  const open: number[] = [];
  let record: number | undefined;
  let damage: number | undefined;
  /** Whether the outermost open object is some key's value, and so part of a wrapper. */
  let isValue = false;
  let last = '';
  for (let at = from; at < binary.length; ) {
    const character = binary[at];
    let next = at + 1;
    if (character === '"') {
      next = endOfString(binary, at);
      if (next < 0) {
        damage ??= record ?? open[0] ?? at;
        break;
      }
      const owner = open.at(-1);
      if (binary[next - 1] === '\n') damage ??= record ?? open[0] ?? at;
      else if (owner !== undefined && owner !== record && endOf(recordKey, binary, at) > at) {
        const broken = damage ?? record;
        if (broken !== undefined && broken < owner) return { start: broken, end: owner };
        record = owner;
      }
    } else if (character === '{') {
      if (open.length === 0) isValue = last === ':';
      else if (!':[,'.includes(last)) damage ??= record ?? open[0];
      if (open.length < maxDepth) open.push(at);
    } else if (character === '}') {
      const start = open.pop();
      const isWhole = start === record || (open.length === 0 && !isValue && damage === undefined);
      if (start !== undefined && isWhole) return { start, end: next };
    } else {
      next = Math.max(endOf(between, binary, at), skipPadding(binary, at));
      if (next === at) damage ??= record ?? open[0] ?? at;
      next = Math.max(next, at + 1);
    }
    last = character === '"' ? character : (binary.slice(at, next).trimEnd().at(-1) ?? last);
    at = next;
  }
  if (isAtEnd) return unfinished(binary, damage ?? record ?? open[0] ?? binary.length, true);
  // Only padding can go: the last token may be incomplete, and a key must stay with its value.
  return { start: skipPadding(binary, from) };
}
