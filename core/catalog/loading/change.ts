import type { Config } from '../../config/config.js';
import { controlValue, type MarcRecord } from '../../marc/record.js';
import { parseSource, textsOfRecord } from '../../marc/source.js';
import type { StoredRecord } from '../../marc/stored.js';

export function recordId(record: MarcRecord, _stored: StoredRecord, config: Config): string {
  const others = (): string[] =>
    config.records.idFrom.flatMap((source) => textsOfRecord(record, parseSource(source)));
  return controlValue(record, '001')?.trim() || (others()[0]?.trim() ?? '');
}

export function isMarkedDeleted(record: MarcRecord): boolean {
  return record.leader[5] === 'd';
}
