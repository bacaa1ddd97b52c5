// Everything here is a promise to users: docs/toolkit.md describes each export.
export { defineHandlers, type Handlers } from './backend/handlers/handlers.js';
export { Diagnostic } from './diagnostic.js';
export { Grs1 } from './marc/grs1-builder.js';
