import { combiningMarks, rows } from './table.js';

/** A character set is named by the final byte of the escape sequence that selects it. */
export const ascii = 'B';
export const ansel = 'E';
export const eastAsian = '1';
export const greek = 'S';
/** Subscripts, superscripts and Greek symbols: selected by ESC and their name alone, and left by ESC s. */
export const shortEscapeSets = 'bpg';

export const escapeCharacter = '\x1b';

/** The non-sorting brackets and the joiners, which are the same whatever sets are selected. */
export const controls: ReadonlyMap<number, string> = new Map([
  [0x88, '\u0098'],
  [0x89, '\u009c'],
  [0x8d, '\u200d'],
  [0x8e, '\u200c'],
]);

/** MARC-8 writes a mark over two letters in halves. Unicode has one mark for the whole, and the halves too. */
export const doubleMarks = [
  { whole: '\u0361', left: '\ufe20', right: '\ufe21' },
  { whole: '\u0360', left: '\ufe22', right: '\ufe23' },
] as const;

export function isSet(name: string): boolean {
  return name === ascii || Object.hasOwn(rows, name);
}

export function isCombining(character: string): boolean {
  return character >= '\u0300' && combiningMarks.includes(character);
}

const built = new Map<string, Map<number, string>>();

/** A set's characters by their seven-bit codes, in ascending order. Built on first use. */
export function charactersOf(set: string): ReadonlyMap<number, string> {
  let characters = built.get(set);
  if (characters) return characters;
  characters = new Map();
  for (const [row, cells] of Object.entries(rows[set] ?? {})) {
    for (const [column, cell] of [...cells].entries()) {
      if (cell !== ' ') characters.set((Number(row) << 8) + 0x10 + column, cell);
    }
  }
  built.set(set, characters);
  return characters;
}
