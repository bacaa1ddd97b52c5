import { Diagnostic } from '../../diagnostic.js';
import { checkTerm } from '../../query/compile/term.js';
import type { CountedTerm, ScanReply, ScanRequest } from '../backend.js';
import { type Context, compileContext } from './context.js';
import { TermWalk, type WalkedList } from './term-walk.js';

function checkRange({ count, position, step }: ScanRequest, scanTerms: number): void {
  if (count < 0) throw new Diagnostic('malformedScan', `${count} terms`);
  if (count > scanTerms) throw new Diagnostic('tooManyScanTerms', `limits.scanTerms is ${scanTerms}`);
  if (position < 0 || position > count + 1) throw new Diagnostic('unsupportedScanPosition', position);
  if (step < 0 || count * (step + 1) > 10 * scanTerms) throw new Diagnostic('unsupportedStepSize', step);
}

export async function scan(context: Context, request: ScanRequest, signal?: AbortSignal): Promise<ScanReply> {
  const { caller, count, position, step } = request;
  checkRange(request, context.config.limits.scanTerms);
  const { databases } = await context.databases.forReading(caller, request.databases);
  const compile = compileContext(context, caller, databases, signal);
  const { meaning, index } = checkTerm(request.start, compile);
  const headings =
    meaning.completeness === 'whole' && context.indexMap.stored(index).every((stored) => !stored.values);
  if (headings && !index.headings)
    throw new Diagnostic('unsupportedTermList', `${index.name} lists words, not headings`);

  const within = request.set === undefined ? undefined : await compile.resultSet(request.set);
  const list: WalkedList = { databases, index, headings, within, start: request.start.term };
  const walk = new TermWalk(context.catalog, compile, list, signal);

  // One more entry than is shown, on each side, tells whether the list ends there.
  const stride = step + 1;
  const wantedBefore = Math.max(0, position - 1);
  const wantedFrom = count - wantedBefore;
  const [before, from] = await Promise.all([
    walk.take((wantedBefore + 1) * stride, true),
    walk.take((wantedFrom + 1) * stride + 1, false),
  ]);
  const everyStride = (terms: CountedTerm[], first: number): CountedTerm[] =>
    terms.filter((_, at) => at >= first && (at - first) % stride === 0);
  const skipsStart = position === 0 && from[0]?.term === walk.startText;
  const earlier = everyStride(before, step);
  const later = everyStride(from, skipsStart ? stride : 0);
  return {
    entries: [...earlier.slice(0, wantedBefore).reverse(), ...later.slice(0, wantedFrom)],
    position: position === 0 ? 0 : Math.min(earlier.length, wantedBefore) + 1,
    atStart: earlier.length <= wantedBefore && !skipsStart,
    atEnd: later.length <= wantedFrom,
  };
}
