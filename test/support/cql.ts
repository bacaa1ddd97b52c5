import fc from 'fast-check';

const pieces = [
  ...'( ) / = == < > <= >= <> " \\ * ? ^ # . and or not prox sortby any all adj exact within'.split(' '),
  ...'title dc.title dc.date bath.isbn rec.id cql.allRecords cql.resultSetId x.y the 1990 é 红 __proto__'.split(
    ' ',
  ),
  ...'distance unit word ordered relevant string unmasked missingValue descending'.split(' '),
];

/** CQL's own tokens in any order, with some arbitrary text among them. */
export const cqlSoup = fc
  .array(
    fc.tuple(
      fc.oneof(
        { arbitrary: fc.constantFrom(...pieces), weight: 9 },
        fc.string({ unit: 'binary', maxLength: 4 }),
      ),
      fc.constantFrom(' ', ' ', ''),
    ),
    { maxLength: 12 },
  )
  .map((parts) => parts.flat().join(''));

const spaced = (...parts) => fc.tuple(...parts).map((texts) => texts.join(' '));
const name = fc.constantFrom('title', 'dc.date', 'bath.isbn', 'x.y', 'cql.allRecords', 'unknown');
const modifiers = fc
  .array(fc.constantFrom('/relevant', '/x.y', '/distance<3', '/unit=word', '/ordered', '/a="b c"'), {
    maxLength: 2,
  })
  .map((list) => list.join(''));
const term = fc.oneof(
  fc.constantFrom('the', 'and', 'sortby', 'any', '1990', 'a*b?', '^a'),
  fc.string({ maxLength: 8 }).map((text) => JSON.stringify(text)),
);
const relation = fc.constantFrom(...'= == < <> >= any all adj within encloses cql.any x.near'.split(' '));
const assignment = fc.constantFrom('', '', '>x="urn:x"', '>"info:srw/cql-context-set/1/dc-v1.1"');

const { clauses } = fc.letrec((tie) => ({
  clause: fc.oneof(
    { maxDepth: 3 },
    term,
    spaced(name, relation, modifiers, term),
    spaced(assignment, tie('clauses')).map((inner) => `(${inner})`),
  ),
  clauses: fc.oneof(
    { maxDepth: 3 },
    tie('clause'),
    spaced(tie('clauses'), fc.constantFrom('and', 'OR', 'not', 'prox'), modifiers, tie('clause')),
  ),
}));

/** Queries that CQL 1.2's grammar allows, whether or not they can be run. */
export const validCql = spaced(
  assignment,
  clauses,
  fc.oneof(fc.constant(''), spaced(fc.constant('sortby'), name, modifiers)),
);
