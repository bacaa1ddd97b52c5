import { entryLength, fieldTerminator, leaderLength, recordTerminator } from '../iso2709.js';
import { type Cut, skipPadding, unfinished } from './format.js';

const leaderAndEntry = /\d{5}[a-z ]{2}[ -~]{5}(\d{5})[ -~]{6,7}\w{3}\d{9}/g;

/** Where the first leader in the text is, or -1. */
function findLeader(binary: string): number {
  leaderAndEntry.lastIndex = 0;
  for (let found = leaderAndEntry.exec(binary); found; found = leaderAndEntry.exec(binary)) {
    const directoryLength = Number(found[1]) - leaderLength - 1;
    // Some systems drop the leader's last character.
    if (directoryLength > 0 && (directoryLength + 1) % entryLength <= 1) return found.index;
    leaderAndEntry.lastIndex = found.index + 1;
  }
  return -1;
}

/** A record ends at its terminator, or where the next begins if it has lost that. Its stated length is only a witness. */
export function cutIso2709(binary: string, from: number, isAtEnd: boolean): Cut {
  const start = skipPadding(binary, from);
  const end = binary.indexOf(recordTerminator, start) + 1;
  const statedEnd = start + Number(binary.slice(start, start + 5));
  if (end > 0 && end === statedEnd) return { start, end };

  if (end > 0 && statedEnd > end && binary[end - 2] !== fieldTerminator) {
    // The terminator may be a stray byte in a field.
    if (statedEnd > binary.length && !isAtEnd) return { start };
    const endsAsStated = binary.startsWith(fieldTerminator + recordTerminator, statedEnd - 2);
    if (endsAsStated && findLeader(binary.slice(end, statedEnd)) < 0) return { start, end: statedEnd };
  }
  // A length of six digits is part of its own leader.
  const searchFrom = start + (/^\d{6}/.test(binary.slice(start, start + 6)) ? 4 : 1);
  const next = findLeader(binary.slice(searchFrom, end || undefined));
  if (next >= 0) return { start, end: searchFrom + next };
  return end > 0 ? { start, end } : unfinished(binary, start, isAtEnd);
}
