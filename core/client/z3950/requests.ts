import { isOid, oidOf, oids } from '../../base/oids.js';
import { text } from '../../protocol/ber/primitives.js';
import { externalOf } from '../../protocol/pdu/external.js';
import type { Pdu, PduBody, PduKind } from '../../protocol/pdu/pdu.js';
import type { WireQuery } from '../../protocol/pdu/query.js';
import { AttributeType } from '../../query/bib1.js';
import type { Attribute, SortKey } from '../../query/tree.js';
import type { TextCharset } from '../charset.js';
import type { ReadQuery } from '../driver.js';
import { ClientError } from '../errors.js';
import type { Retrieval, ScanOptions } from '../options.js';
import { attributeListOf, attributesPlusTermOf, rpnOf } from './rpn.js';

export type RequestPdu<Kind extends PduKind> = Extract<Pdu, { kind: Kind }>;

/** Where requests go, and how their terms are written. */
export interface RequestScope {
  readonly databases: readonly string[];
  readonly charset: TextCharset;
}

export function syntaxOid(name = 'marc21'): string {
  const oid = oidOf('syntax', name);
  if (!oid) throw new ClientError('usage', `"${name}" is not a record syntax such as marc21, xml or opac`);
  return oid;
}

function wireQuery(query: ReadQuery, { encode }: Pick<TextCharset, 'encode'>): WireQuery {
  if ('cql' in query) return { kind: 'type104', value: externalOf(oids.query.cql, text, query.cql, encode) };
  if ('ccl' in query) return { kind: 'type2', value: encode(query.ccl) };
  return { kind: 'type1', value: rpnOf(query, encode) };
}

/** It asks for no records. */
export function searchRequest(
  scope: { readonly databases: readonly string[]; readonly charset: Pick<TextCharset, 'encode'> },
  name: string,
  query: ReadQuery,
): RequestPdu<'searchRequest'> {
  return {
    kind: 'searchRequest',
    value: {
      smallSetUpperBound: 0,
      largeSetLowerBound: 1,
      mediumSetPresentNumber: 0,
      replaceIndicator: true,
      resultSetName: name,
      databaseNames: scope.databases,
      query: wireQuery(query, scope.charset),
    },
  };
}

function compositionOf({ elements, schema }: Retrieval): PduBody<'presentRequest'>['recordComposition'] {
  if (!schema) return elements ? { kind: 'simple', value: { kind: 'generic', value: elements } } : undefined;
  const generic = {
    schema: { kind: isOid(schema) ? 'oid' : 'uri', value: schema },
    elementSpec: elements ? ({ kind: 'elementSetName', value: elements } as const) : undefined,
  } as const;
  return { kind: 'complex', value: { selectAlternativeSyntax: false, generic } };
}

/** `syntax` is an identifier here; without one the server chooses. */
export function presentRequest(
  name: string,
  start: number,
  count: number,
  as: Retrieval,
): RequestPdu<'presentRequest'> {
  return {
    kind: 'presentRequest',
    value: {
      resultSetId: name,
      resultSetStartPoint: start,
      numberOfRecordsRequested: count,
      recordComposition: compositionOf(as),
      preferredRecordSyntax: as.syntax,
    },
  };
}

export function scanRequest(
  scope: RequestScope,
  start: ReadQuery,
  options: ScanOptions,
): RequestPdu<'scanRequest'> {
  if (!('query' in start) || start.query.kind !== 'term') {
    throw new ClientError('usage', 'a scan over Z39.50 starts from one term in PQF, such as @attr 1=4 water');
  }
  return {
    kind: 'scanRequest',
    value: {
      databaseNames: scope.databases,
      attributeSet: start.attributeSet,
      termListAndStartPoint: attributesPlusTermOf(start.query, start, scope.charset.encode),
      stepSize: options.step ?? 0,
      numberOfTermsRequested: options.count ?? 20,
      preferredPositionInResponse: options.position ?? 1,
    },
  };
}

/** Z39.50 can also sort by a list of attributes. */
export type WireSortKey = Omit<SortKey, 'by'> & { readonly by: SortKey['by'] | readonly Attribute[] };
type SortKeySpec = PduBody<'sortRequest'>['sortSequence'][number];

function missingValueAction(
  { missing }: WireSortKey,
  { encode }: TextCharset,
): SortKeySpec['missingValueAction'] {
  if (typeof missing === 'object') return { kind: 'missingValueData', value: encode(missing.value) };
  if (missing === undefined || missing === 'abort') return { kind: missing ?? 'null', value: null };
  throw new ClientError('usage', `Z39.50 cannot sort with missing: "${missing}"`);
}

function sortElement({ by }: WireSortKey): SortKeySpec['sortElement'] {
  if (typeof by === 'string') return { kind: 'generic', value: { kind: 'sortField', value: by } };
  const id = oids.attributeSet.bib1;
  const list = attributeListOf(typeof by === 'number' ? [{ type: AttributeType.use, value: by }] : by, id);
  return { kind: 'generic', value: { kind: 'sortAttributes', value: { id, list } } };
}

export function sortRequest(
  scope: RequestScope,
  from: string,
  to: string,
  keys: readonly WireSortKey[],
): RequestPdu<'sortRequest'> {
  const sortSequence = keys.map(
    (key): SortKeySpec => ({
      sortElement: sortElement(key),
      sortRelation: key.descending ? 'descending' : 'ascending',
      caseSensitivity: key.caseSensitive ? 'caseSensitive' : 'caseInsensitive',
      missingValueAction: missingValueAction(key, scope.charset),
    }),
  );
  return {
    kind: 'sortRequest',
    value: { inputResultSetNames: [from], sortedResultSetName: to, sortSequence },
  };
}

/** Without names, it deletes every set. */
export function deleteRequest(names: readonly string[]): RequestPdu<'deleteResultSetRequest'> {
  const value =
    names.length > 0
      ? ({ deleteFunction: 'list', resultSetList: names } as const)
      : ({ deleteFunction: 'all' } as const);
  return { kind: 'deleteResultSetRequest', value };
}

export const cancelRequest: Pdu = {
  kind: 'triggerResourceControlRequest',
  value: { requestedAction: 'cancel', resultSetWanted: false },
};

export const closeRequest: Pdu = { kind: 'close', value: { closeReason: 'finished' } };
