import { Diagnostic } from '../diagnostic.js';
import { oids } from '../oids.js';
import { type Attribute, comparisons, type Query, type TermQuery } from '../query/tree.js';
import type { AttributeList, AttributesPlusTerm, RpnQuery, RpnStructure, Term } from './pdu/query.js';
import type { CharacterSet, Session } from './session.js';
import { readingsOf } from './term-text.js';

function textsOf(term: Term, characterSet?: CharacterSet): [string] | [string, string] {
  switch (term.kind) {
    case 'general':
      return readingsOf(term.value, characterSet);
    case 'characterString':
    case 'numeric':
      return [String(term.value)];
    case 'dateTime':
      return [term.value.slice(0, 8)];
    case 'null':
      return [''];
    default:
      throw new Diagnostic('unsupportedTermType', term.kind);
  }
}

export function attributesOf(list: AttributeList, defaultSet: string): Attribute[] {
  return list.map(({ attributeSet = defaultSet, attributeType: type, attributeValue }) => {
    // A complex value is how YAZ sends a name, as in `@attr 1=title`.
    const [only, ...others] =
      attributeValue.kind === 'numeric' ? [attributeValue] : attributeValue.value.list;
    if (!only || others.length > 0) throw new Diagnostic('complexAttribute', type);
    const { value } = only;
    return attributeSet === oids.attributeSet.bib1 ? { type, value } : { type, value, set: attributeSet };
  });
}

/** One term, in its likelier reading. */
export function termQueryOf(
  { attributes, term }: AttributesPlusTerm,
  attributeSet: string,
  characterSet?: CharacterSet,
): TermQuery {
  return {
    kind: 'term',
    term: textsOf(term, characterSet)[0],
    attributes: attributesOf(attributes, attributeSet),
  };
}

/** A term that makes sense both as Latin-1 and as MARC-8 is searched both ways. */
function operandOf(operand: AttributesPlusTerm, attributeSet: string, characterSet?: CharacterSet): Query {
  const [term, other] = textsOf(operand.term, characterSet);
  const left: TermQuery = { kind: 'term', term, attributes: attributesOf(operand.attributes, attributeSet) };
  return other === undefined ? left : { kind: 'or', left, right: { ...left, term: other } };
}

/** A Type-1 or Type-101 query as the query tree. */
export function queryOfRpn({ attributeSet, rpn }: RpnQuery, characterSet?: CharacterSet): Query {
  const convert = (node: RpnStructure): Query => {
    if (node.kind === 'op') {
      const operand = node.value;
      if (operand.kind === 'resultAttr') throw new Diagnostic('restrictionOperand');
      return operand.kind === 'resultSet'
        ? { kind: 'set', name: operand.value }
        : operandOf(operand.value, attributeSet, characterSet);
    }
    const { rpn1, rpn2, op } = node.value;
    const [left, right] = [convert(rpn1), convert(rpn2)];
    if (op.kind !== 'prox') return { kind: op.kind === 'andNot' ? 'not' : op.kind, left, right };
    const { exclusion = false, distance, ordered, relationType, proximityUnitCode: unit } = op.value;
    const relation = comparisons[relationType - 1];
    if (!relation) throw new Diagnostic('unsupportedProximityRelation', relationType);
    const privateUnit = unit.kind === 'private' ? { privateUnit: true } : {};
    return {
      kind: 'prox',
      left,
      right,
      exclusion,
      distance,
      ordered,
      relation,
      unit: unit.value,
      ...privateUnit,
    };
  };
  return convert(rpn);
}

/** Text for a response, in the one form of term that version 2 has too. */
export function generalTerm(text: string, { encodeText }: Session): Term {
  return { kind: 'general', value: encodeText?.(text) ?? Buffer.from(text) };
}
