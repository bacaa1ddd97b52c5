import { expect, test } from 'vitest';
import { resolveConfig } from '../../../core/config/config.js';
import { cclToQuery } from '../../../core/query/ccl/compile.js';
import { IndexMap } from '../../../core/query/index-map.js';
import { parsePqf } from '../../../core/query/pqf.js';

const { indexes, limits } = resolveConfig({ indexes: { shelf: { ccl: 'sh', from: '852 $c' } } });
const compile = (text) => cclToQuery(text, new IndexMap(indexes), limits);

test.each([
  ['dylan', 'dylan'],
  ['  bob   dylan ', '"bob dylan"'],
  ['"bob dylan"', '@attr 4=1 "bob dylan"'],
  ['slow "bob dylan" train', '@and @attr 4=1 "bob dylan" "slow train"'],
  ['a or b AND c', '@and @or a b c'],
  ['a or (b and c)', '@or a @and b c'],
  ['a not b andnot c and not d', '@not @not @not a b c d'],
  ['android oregon notes', '"android oregon notes"'],
  ['"and"', '@attr 4=1 and'],
  ['TI = war', '@attr 1=4 war'],
  ['dc.title=war', '@attr 1=4 war'],
  ['sh=attic', '@attr 1=shelf attic'],
  ['au=dylan, bob', '@attr 1=1003 "dylan, bob"'],
  ['ti, su,title=war', '@or @attr 1=4 war @attr 1=21 war'],
  ['ti=(a or au=b) and c', '@and @or @attr 1=4 a @attr 1=1003 b c'],
  ['set=1 and set = "my set"', '@and @set 1 @set "my set"'],
  ['yr>=1980', '@attr 1=31 @attr 2=4 1980'],
  ['yr<>(1980)', '@attr 1=31 @attr 2=6 1980'],
  ['yr=1980 - 1990', '@and @attr 1=31 @attr 2=4 1980 @attr 1=31 @attr 2=2 1990'],
  ['yr=-1990', '@attr 1=31 @attr 2=2 1990'],
  ['issn=1980-1990', '@attr 1=8 1980-1990'],
  ['comput?', '@attr 5=1 comput'],
  ['?puter', '@attr 5=2 puter'],
  ['?put?', '@attr 5=3 put'],
  ['"self port"?', '@attr 4=1 @attr 5=1 "self port"'],
  ['"why?"', '@attr 4=1 why?'],
  ['c\\#', 'c#'],
  ['wom#n colo?1r', '@attr 5=104 "wom#n colo?1r"'],
  ['c\\# pro?m', String.raw`@attr 5=104 "c\\# pro?m"`],
  ['a % b', '@prox 0 1 0 2 k 2 a b'],
  ['ti=a b !3 c', '@prox 0 3 1 2 k 2 @attr 1=4 "a b" @attr 1=4 c'],
  ['a!b%2 c', '@prox 0 2 0 2 k 2 @prox 0 1 1 2 k 2 a b c'],
])('%s', (ccl, pqf) => expect(compile(ccl)).toEqual(parsePqf(pqf)));

test.each([
  ['', 'expected a term at the end'],
  ['a and', 'expected a term at the end'],
  ['not a', 'expected a term at character 1'],
  ['(a', 'expected an operator or ")" at the end'],
  ['a) b', 'expected an operator at character 2'],
  ['a ti=b', 'expected an operator at character 5'],
  ['"a', 'expected a closed quotation at character 1'],
  ['set=', 'expected the name of a result set at the end'],
  ['shoe=9', 'Unsupported index: shoe'],
  ['('.repeat(5000), 'limits.queryDepth is 30'],
  ['a or '.repeat(5000), 'limits.queryTerms is 500'],
  ['a'.repeat(40_000), 'limits.queryLength is 32768'],
])('refusal %#', (ccl, message) => expect(() => compile(ccl)).toThrow(message));
