import type { Grs1Element } from '../marc/grs1.js';
import { writeGrs1Text } from '../marc/grs1-text.js';
import { MarcError, type MarcRecord } from '../marc/record.js';
import { writeText } from '../marc/write/text.js';
import { oidName } from '../oid-names.js';
import { oids } from '../oids.js';
import { BerError, TagClass } from '../z3950/ber/node.js';
import { octets } from '../z3950/ber/primitives.js';
import { implicit } from '../z3950/ber/structures.js';
import type { External } from '../z3950/pdu/common.js';
import { externalValue } from '../z3950/pdu/external.js';
import { genericRecord } from '../z3950/pdu/grs1.js';
import { type HoldingsAndCirc, type OpacRecord, opacRecord } from '../z3950/pdu/opac.js';
import { type Charset, decodeXml, utf8 } from './charset.js';
import type { ServerDiagnostic } from './errors.js';
import { isIso2709, isXml, readMarcBytes } from './marc.js';
import { grs1Of } from './z3950/grs1.js';
import { holdingsText } from './z3950/holdings-text.js';

export interface RecordCharsets {
  readonly charset: Charset;
  readonly marcCharset?: Charset;
}

/** One of `external`, `xml` and `diagnostic` is given. */
interface Parts {
  readonly position: number;
  readonly database?: string;
  readonly schema?: string;
  readonly external?: External;
  readonly charsets?: RecordCharsets;
  readonly xml?: string;
  readonly diagnostic?: ServerDiagnostic;
}

/** SUTRS's string as bytes, since only the association knows their character set. */
const sutrs = implicit(27, octets, TagClass.universal);

function bytesOf(external?: External): Uint8Array {
  const isWrapped =
    external?.directReference === oids.syntax.sutrs && external.encoding.kind === 'singleAsn1Type';
  return isWrapped ? externalValue(sutrs, external) : (external?.encoding.value ?? new Uint8Array());
}

/** One position of a result set. Its methods throw a MarcError if the record cannot be read that way. */
export class RetrievedRecord {
  readonly position: number;
  readonly database?: string;
  /** A name such as `marc21`, `xml`, `sutrs`, `opac` or `grs1`, or else an object identifier. */
  readonly syntax?: string;
  readonly schema?: string;
  /** The record as it came; of an OPAC record, the bibliographic part; from SRU, in UTF-8. */
  readonly bytes: Uint8Array;
  /** Why the server gave no record here. Every method throws it. */
  readonly diagnostic?: ServerDiagnostic;
  readonly #parts: Parts;
  readonly #opac?: OpacRecord;

  constructor(parts: Parts) {
    const { external, xml } = parts;
    const oid = xml === undefined ? external?.directReference : oids.syntax.xml;
    this.#parts = parts;
    this.#opac = external && oid === oids.syntax.opac ? externalValue(opacRecord, external) : undefined;
    this.position = parts.position;
    this.database = parts.database;
    this.syntax = oid && oidName(oid);
    this.schema = parts.schema;
    this.bytes =
      xml === undefined ? bytesOf(this.#opac ? this.#opac.bibliographicRecord : external) : Buffer.from(xml);
    this.diagnostic = parts.diagnostic;
  }

  /** From ISO 2709, MARCXML or an OPAC record, in Unicode. */
  marc(): MarcRecord {
    this.#check();
    return readMarcBytes(this.bytes, this.#parts.charsets?.marcCharset);
  }

  /** Those of an OPAC record; none for any other. */
  holdings(): HoldingsAndCirc[] {
    this.#check();
    return (this.#opac?.holdingsData ?? []).flatMap(({ kind, value }) =>
      kind === 'holdingsAndCirc' ? [value] : [],
    );
  }

  grs1(): Grs1Element[] {
    this.#check();
    const { external } = this.#parts;
    if (external?.directReference !== oids.syntax.grs1)
      throw new MarcError(`the record is ${this.syntax}, not GRS-1`);
    try {
      return grs1Of(externalValue(genericRecord, external));
    } catch (error) {
      throw error instanceof BerError
        ? new MarcError(`the GRS-1 record is damaged: ${error.message}`)
        : error;
    }
  }

  /** XML and plain text as they are; MARC, OPAC and GRS-1 laid out for people. */
  text(): string {
    this.#check();
    const { xml, charsets } = this.#parts;
    if (xml !== undefined) return xml;
    if (this.syntax === 'grs1') return writeGrs1Text(this.grs1());
    const holdings = this.#opac ? holdingsText(this.#opac, charsets?.marcCharset) : '';
    if (this.syntax !== 'sutrs' && isIso2709(this.bytes)) return writeText(this.marc()) + holdings;
    const isDeclared = this.syntax !== 'sutrs' && isXml(this.bytes);
    return (isDeclared ? decodeXml(this.bytes) : (charsets?.charset ?? utf8).decode(this.bytes)) + holdings;
  }

  #check(): void {
    if (this.diagnostic) throw this.diagnostic;
  }
}
