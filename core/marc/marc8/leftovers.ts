import { type MarcRecord, mapTexts } from '../record.js';
import { readEscapes } from './decode.js';

/**
 * The record with any MARC-8 escape sequences in its text read, so that `SiO ESC b 2 ESC s` is SiO₂.
 * A clean UTF-8 record is stored with them as it came; its words are those of this record.
 */
export function withEscapesRead(record: MarcRecord): MarcRecord {
  return mapTexts(record, readEscapes);
}
