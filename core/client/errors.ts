import { Diagnostic } from '../diagnostic.js';
import { messageOf, UserError } from '../user-error.js';
import { nameOfSru, otherConditions } from './conditions.js';

/**
 * `usage`: the caller's mistake. `connection`: there is none, or no longer. `refused`: the server said no,
 * without a diagnostic. `protocol`: it sent what it should not have.
 */
export type ClientErrorCode = 'usage' | 'connection' | 'timeout' | 'refused' | 'protocol';

/** A failure for which the server gave no diagnostic. */
export class ClientError extends UserError {
  override readonly name = 'ClientError';
  readonly code: ClientErrorCode;

  constructor(code: ClientErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** A diagnostic as a server sent it. A handler that lets it escape passes it on to its own client. */
export class ServerDiagnostic extends Diagnostic {
  /** `Bib-1`, `SRU`, or the identifier of another set. */
  readonly set: string;
  readonly number: number;
  override readonly summary: string;

  constructor(set: string, number: number, detail?: string, summary?: string) {
    const code = set === 'Bib-1' ? number : set === 'SRU' ? nameOfSru(number) : undefined;
    super(code ?? 'unspecified', detail || undefined);
    this.set = set;
    this.number = number;
    this.summary =
      summary ||
      (typeof code === 'number' && otherConditions[code]) ||
      new Diagnostic(code ?? 'unspecified').summary;
    const label = `${set} diagnostic ${number}`;
    this.message = `${this.summary}${detail ? `: ${detail}` : ''}${this.summary === label ? '' : ` (${label})`}`;
  }
}

export function connectionError(server: string, cause: unknown): ClientError {
  // Where a name has several addresses, the error for them all has no message.
  const reason = messageOf(cause instanceof AggregateError ? cause.errors[0] : cause).trim();
  return new ClientError('connection', `the connection to ${server} failed: ${reason}`, { cause });
}

/** The first of the server's diagnostics, or an error that says that it gave none. */
export function refusal(what: string, diagnostics: readonly ServerDiagnostic[]): Error {
  return diagnostics[0] ?? new ClientError('refused', `the server refused ${what} and gave no reason`);
}
