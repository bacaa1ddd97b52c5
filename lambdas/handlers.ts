import { handlersBackend } from '../core/backend/handlers/backend.js';
import { backendHandler } from './support/backend-handler.js';
import { bundledConfig } from './support/environment.js';
import { sruHandler } from './support/sru-handler.js';
import { dynamoStates } from './support/states.js';
import { secretUsers } from './support/users.js';

export interface LambdaHandlers {
  readonly backend: ReturnType<typeof backendHandler>;
  readonly sru: ReturnType<typeof sruHandler>;
}

/** Answers the listener and API Gateway from a user's own handlers. The construct bundles the two together. */
export function lambdaHandlers(handlers: Parameters<typeof handlersBackend>[0]): LambdaHandlers {
  const config = bundledConfig();
  const backend = handlersBackend(handlers, { config, states: dynamoStates(), users: secretUsers() });
  return { backend: backendHandler(backend), sru: sruHandler(backend, config) };
}
