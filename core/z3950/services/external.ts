import { Diagnostic, type DiagnosticName } from '../../diagnostic.js';
import { BerError } from '../ber/node.js';

/** A malformed EXTERNAL inside a sound PDU fails its request, and leaves the association open. */
export function readingExternal<T>(refusal: DiagnosticName, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof BerError ? new Diagnostic(refusal, error.message) : error;
  }
}
