/// <reference types="node" preserve="true" />
// Every export is a promise to users, and docs/toolkit.md describes each.
export { defineHandlers, type Handlers } from './backend/handlers/handlers.js';
export type { Converter, FetchedRecord } from './backend/handlers/records.js';
export type { ConfigInput } from './config/config.js';
export { Diagnostic, type DiagnosticName } from './diagnostic.js';
export { Grs1 } from './marc/grs1-builder.js';
export { readMarc } from './marc/read-marc.js';
export { MarcError, type MarcRecord } from './marc/record.js';
export { oidName, oidOf } from './oid-names.js';
export { oids } from './oids.js';
export { parsePqf, toPqf } from './query/pqf.js';
export type { Query, SortKey } from './query/tree.js';
export { parseCcl, parseCql } from './toolkit/queries.js';
export { createServer, type Server, type ServerOptions } from './toolkit/server.js';
export { writeMarc } from './toolkit/write-marc.js';
