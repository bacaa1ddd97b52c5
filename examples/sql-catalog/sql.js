// Turns a query tree into SQL. Column names and operators come from these tables; client text only into parameters.
import { Diagnostic } from 'zedgate';

/** By Bib-1 use attribute, or by name. */
const columns = new Map([
  ...[4, 'title', 'dc.title'].map((use) => [use, 'title']),
  ...[1, 1003, 'author', 'dc.creator'].map((use) => [use, 'author']),
  ...[30, 31, 'date', 'dc.date'].map((use) => [use, 'year']),
]);
const anyUse = 1016;
const relations = new Map(['<', '<=', '=', '>=', '>', '<>'].map((sign, at) => [at + 1, sign]));
const operators = { and: 'AND', or: 'OR', not: 'AND NOT' };

export const attribute = (term, type) => term.attributes.find((given) => given.type === type)?.value;

export function columnOf(use, refusal = 'unsupportedUse') {
  if (!columns.has(use)) throw new Diagnostic(refusal, use);
  return columns.get(use);
}

function termSql(term, parameters) {
  const use = attribute(term, 1) ?? anyUse;
  const column = use === anyUse ? "author || ' ' || title" : columnOf(use);
  const relation = attribute(term, 2) ?? 3;
  if (column === 'year' && relations.has(relation)) {
    if (!/^\d{1,4}$/.test(term.term)) throw new Diagnostic('illegalTermValue', term.term);
    parameters.push(Number(term.term));
    return `year ${relations.get(relation)} ?`;
  }
  if (relation !== 3) throw new Diagnostic('unsupportedRelation', relation);
  parameters.push(term.term);
  return `instr(lower(${column}), lower(?)) > 0`;
}

/** The condition for a WHERE clause. Its values are added to `parameters`. */
export function whereSql(query, sets, parameters) {
  if (query.kind === 'term') return termSql(query, parameters);
  if (query.kind === 'prox') throw new Diagnostic('unsupportedOperator', 'prox');
  if (query.kind === 'set') {
    parameters.push(JSON.stringify(sets[query.name].data));
    return 'id IN (SELECT value FROM json_each(?))';
  }
  const [left, right] = [query.left, query.right].map((side) => whereSql(side, sets, parameters));
  return `(${left}) ${operators[query.kind]} (${right})`;
}

export function orderSql(keys) {
  const terms = keys.map(
    ({ by, descending }) => columnOf(by, 'unsupportedSortKey') + (descending ? ' DESC' : ''),
  );
  return [...terms, 'id'].join(', ');
}
