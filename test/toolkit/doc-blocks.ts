import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/processes.js';

export const manual = readFileSync(join(root, 'docs/toolkit.md'), 'utf8');

/** The manual's code in one language. */
export const docBlocks = (language: string) =>
  [...manual.matchAll(/^```(\w+)\n(.*?)^```$/gms)]
    .filter((match) => match[1] === language)
    .map((match) => match[2]);
