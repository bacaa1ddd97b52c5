import { MarcError, type MarcRecord } from '../marc/record.js';
import { toStored } from '../marc/stored.js';
import { type ExportFormatName, exportFormatNames, RecordFileWriter } from '../marc/write/formats.js';

/** The bytes of a file of these records. Throws a MarcError for one that the format cannot hold. */
export function writeMarc(
  records: MarcRecord | Iterable<MarcRecord>,
  format: ExportFormatName = 'marc',
): Buffer {
  if (!exportFormatNames.includes(format))
    throw new MarcError(`"${format}" is not one of ${exportFormatNames.join(', ')}`);
  const writer = new RecordFileWriter(format);
  const parts = Array.from('fields' in records ? [records] : records, (record) =>
    writer.write(toStored(record)),
  );
  return Buffer.concat([...parts, writer.end()]);
}
