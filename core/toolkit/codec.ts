import { attributesPlusTermOf, rpnOf } from '../client/z3950/rpn.js';
import { defaultLimits } from '../config/limits.js';
import { Diagnostic } from '../diagnostic.js';
import { readPqf } from '../query/pqf-parser.js';
import { Framer } from '../z3950/ber/framer.js';
import { BerError } from '../z3950/ber/node.js';
import {
  decodePdu as decode,
  encodePdu as encode,
  type Pdu,
  type PduBody,
  type PduKind,
} from '../z3950/pdu/pdu.js';
import { pduDefaults } from './pdu-defaults.js';

type WithPqf<Body> = {
  [Field in keyof Body]: Body[Field] | (Field extends 'query' | 'termListAndStartPoint' ? string : never);
};

type Given<Kind extends PduKind, Body = WithPqf<PduBody<Kind>>> = Partial<Body> &
  Omit<Body, keyof (typeof pduDefaults)[Kind]>;

/** A PDU that may leave out the fields that have defaults, and give its query or scan term as PQF. */
export type PduInput = {
  [Kind in PduKind]: { readonly kind: Kind } & (Record<string, never> extends Given<Kind>
    ? { readonly value?: Given<Kind> }
    : { readonly value: Given<Kind> });
}[PduKind];

const utf8 = (text: string): Buffer => Buffer.from(text);
const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

function scanStart(text: string): Partial<PduBody<'scanRequest'>> {
  const pqf = readPqf(text);
  if (pqf.query.kind !== 'term') throw new Diagnostic('malformedScan', 'a scan starts from one term');
  return {
    attributeSet: pqf.attributeSet,
    termListAndStartPoint: attributesPlusTermOf(pqf.query, pqf, utf8),
  };
}

/** The fields that follow from those given. */
function implied({ kind, value }: PduInput): object {
  switch (kind) {
    case 'searchResponse':
    case 'presentResponse':
      return value?.records?.kind === 'responseRecords'
        ? { numberOfRecordsReturned: value.records.value.length }
        : {};
    case 'segmentRequest':
      return { numberOfRecordsReturned: value?.segmentRecords?.length };
    case 'scanResponse':
      return { numberOfEntriesReturned: value?.entries?.entries?.length };
    case 'deleteResultSetRequest':
      return value?.deleteFunction === 'all'
        ? {}
        : { resultSetList: [pduDefaults.presentRequest.resultSetId] };
    default:
      return {};
  }
}

function fromPqf({ kind, value }: PduInput): object {
  if (kind === 'searchRequest' && typeof value?.query === 'string')
    return { query: { kind: 'type1', value: rpnOf(readPqf(value.query), utf8) } };
  if (kind === 'scanRequest' && typeof value?.termListAndStartPoint === 'string')
    return scanStart(value.termListAndStartPoint);
  return {};
}

/** The PDU's BER, with text in UTF-8. */
export function encodePdu(pdu: PduInput): Buffer {
  const layers: object[] = [pduDefaults[pdu.kind] ?? {}, implied(pdu), pdu.value ?? {}, fromPqf(pdu)];
  const fields = layers.flatMap((layer) => Object.entries(layer)).filter(([, value]) => value !== undefined);
  return encode({ kind: pdu.kind, value: Object.fromEntries(fields) } as Pdu);
}

/** Throws a BerError if the bytes are not one whole PDU. */
export function decodePdu(bytes: Uint8Array): Pdu {
  return decode(asBuffer(bytes));
}

/** The PDUs in a stream, such as a socket. Throws a BerError for one that is malformed, cut short or too large. */
export async function* readPdus(
  stream: AsyncIterable<Uint8Array>,
  { maxBytes = 2 * defaultLimits.messageBytes }: { readonly maxBytes?: number } = {},
): AsyncGenerator<Pdu> {
  const framer = new Framer({ ...defaultLimits, pduBytes: maxBytes });
  for await (const chunk of stream) {
    framer.push(asBuffer(chunk));
    for (let bytes = framer.next(); bytes; bytes = framer.next()) yield decode(bytes);
  }
  if (framer.bufferedBytes > 0) throw new BerError('the stream ends inside a PDU');
}
