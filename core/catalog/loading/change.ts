import { createHash } from 'node:crypto';
import type { Config } from '../../config/config.js';
import type { ReadRecord } from '../../marc/read/item.js';
import { controlValue, isDataField, type MarcRecord } from '../../marc/record.js';
import { parseSource, textsOfRecord } from '../../marc/source.js';
import { isIso2709 } from '../../marc/stored.js';
import type { Change } from '../catalog.js';

/** Well within what every engine takes as a key. */
export const maxIdBytes = 200;

const digestOf = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 24);

/** An id that is too long keeps its start, and stays distinct by a digest of the whole. */
export function fittedId(id: string): string {
  if (id.length * 3 <= maxIdBytes || Buffer.byteLength(id) <= maxIdBytes) return id;
  return `${[...id.slice(0, 80)].slice(0, 40).join('')}~${digestOf(id)}`;
}

/** The same for a record in any format and encoding, whenever it was exported: the leader and 005 are left out. */
function contentId({ fields }: MarcRecord): string {
  const lines = fields
    .filter(({ tag }) => tag !== '001' && tag !== '005')
    .map((field) =>
      isDataField(field)
        ? [field.tag, field.indicators, ...field.subfields.map(({ code, value }) => code + value)]
        : [field.tag, field.value.trimEnd()],
    );
  return `zg${digestOf(JSON.stringify(lines).normalize('NFC'))}`;
}

/** The 001, or else the first of `records.idFrom`, or else a digest of the content. Never empty. */
function recordId(record: MarcRecord, config: Config): string {
  const configured = (): string | undefined =>
    config.records.idFrom
      .flatMap((source) => textsOfRecord(record, parseSource(source)))
      .map((text) => text.trim())
      .find((text) => text !== '');
  return fittedId(controlValue(record, '001')?.trim() || configured() || contentId(record));
}

function isMarkedDeleted(record: Pick<MarcRecord, 'leader'>): boolean {
  return record.leader[5] === 'd';
}

/** What loading a record does. Its fields are parsed only if it has no 001. */
export function changeOf(item: ReadRecord, config: Config, stamp?: number): Change {
  const { stored } = item;
  const id = fittedId(item.controlNumber?.trim() ?? '') || recordId(item.record, config);
  return isMarkedDeleted(isIso2709(stored) ? { leader: stored } : item.record)
    ? { action: 'delete', id, stamp }
    : { action: 'put', id, stored, stamp };
}
