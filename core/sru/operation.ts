import type { Diagnostic } from '../diagnostic.js';
import type { Content } from '../markup.js';
import type { Parameters } from './parameters.js';
import type { Session } from './session.js';

/** One of SRU's three operations. Both methods give the children of its response that follow `version`. */
export interface Operation {
  readonly name: 'searchRetrieve' | 'scan' | 'explain';
  /** Refuses by throwing a Diagnostic. */
  answer(parameters: Parameters, session: Session): Promise<Content>;
  refusal(parameters: Parameters, diagnostic: Diagnostic): Content;
}
