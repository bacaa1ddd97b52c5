import { Diagnostic } from '../../diagnostic.js';
import { checkTerm } from '../../query/compile/term.js';
import type { CountedTerm, ScanReply, ScanRequest } from '../backend.js';
import { type Context, compileContext } from './context.js';
import { TermWalk, type WalkedList } from './term-walk.js';

function checkRange({ count, position, step }: ScanRequest, scanTerms: number): void {
  if (count < 0) throw new Diagnostic('malformedScan', `${count} terms`);
  if (count > scanTerms) throw new Diagnostic('tooManyScanTerms', scanTerms);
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

  // One more than is shown, on each side, tells whether the list ends there.
  const stride = step + 1;
  const wantedBefore = Math.max(0, position - 1);
  const [before, from] = await Promise.all([
    walk.take(wantedBefore * stride + 1, true),
    walk.take((count - wantedBefore + 1) * stride + 1, false),
  ]);
  const everyStride = (terms: CountedTerm[], first: number, most: number): CountedTerm[] =>
    terms.filter((_, at) => at >= first && (at - first) % stride === 0).slice(0, most);
  const isStartListed = from[0] !== undefined && from[0].term === walk.startText;
  const earlier = everyStride(before, step, wantedBefore).reverse();
  const later = everyStride(from, position === 0 && isStartListed ? stride : 0, count - wantedBefore);
  const entries = [...earlier, ...later];
  return {
    entries,
    position: position === 0 ? 0 : earlier.length + 1,
    atStart: entries[0] === (before.at(-1) ?? from[0]) && before.length <= wantedBefore * stride,
    atEnd:
      entries.at(-1) === (from.at(-1) ?? before[0]) && from.length <= (count - wantedBefore + 1) * stride,
  };
}
