import type { Format } from './format.js';
import { cutIso2709 } from './iso2709-cut.js';
import { parseDamaged } from './iso2709-repair.js';

export const format: Format = {
  cut: cutIso2709,
  parse: (bytes, { charset, repairs }) =>
    charset.decodeRecord(parseDamaged(bytes.toString('latin1'), repairs), repairs),
};
