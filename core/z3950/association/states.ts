import type { PduKind } from '../pdu/pdu.js';
import { services } from '../services/services.js';

/** While `ending`, nothing more is read, and what has come is still answered. */
export type State = 'new' | 'opening' | 'open' | 'ending' | 'closed';

/** The first four are PDUs. `finish` is an orderly end for any other cause, and `stop` the end itself. */
export type Event = 'init' | 'request' | 'trigger' | 'close' | 'accept' | 'finish' | 'stop';

/** A PDU without an entry here is a protocol error. Any other such event has come too late, and is ignored. */
export const transitions: Record<State, Partial<Record<Event, State>>> = {
  new: { init: 'opening', close: 'ending', finish: 'ending', stop: 'closed' },
  opening: { accept: 'open', finish: 'ending', stop: 'closed' },
  open: { request: 'open', trigger: 'open', close: 'ending', finish: 'ending', stop: 'closed' },
  ending: { accept: 'ending', stop: 'closed' },
  closed: {},
};

export function eventOf(kind: PduKind): Event | undefined {
  if (kind === 'initRequest') return 'init';
  if (kind === 'triggerResourceControlRequest') return 'trigger';
  if (kind === 'close') return 'close';
  return services[kind] && 'request';
}
