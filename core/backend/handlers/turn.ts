import type { Limits } from '../../config/limits.js';
import type { StoredAssociation } from './association.js';
import type { HandlerDatabases } from './databases.js';
import type { AnyHandlers } from './handlers.js';
import type { HandlerRequest } from './requests.js';

/** What one request works with. */
export interface Turn {
  readonly handlers: AnyHandlers;
  readonly limits: Limits;
  readonly databases: HandlerDatabases;
  readonly association: StoredAssociation;
  /** The part that every handler's request shares. */
  readonly common: HandlerRequest<unknown>;
}
