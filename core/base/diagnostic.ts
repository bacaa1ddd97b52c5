import { diagnosticTable } from './diagnostic-table.js';

export type DiagnosticName = keyof typeof diagnosticTable;

/** A diagnostic as plain data, for replies that cross JSON. */
export interface DiagnosticData {
  /** A name from the table, or any Bib-1 condition number. */
  readonly code: DiagnosticName | number;
  /** The offending value or the limit passed. Clients see it. */
  readonly detail?: string;
}

export interface DiagnosticOptions extends ErrorOptions {
  /** Stands in for one record, leaving the others to be returned. */
  readonly surrogate?: boolean;
}

function lookUp(code: DiagnosticName | number): readonly [bib1: number, sru: number, message: string] {
  if (typeof code === 'string') return diagnosticTable[code] ?? diagnosticTable.unspecified;
  const known = Object.values(diagnosticTable).find(([bib1]) => bib1 === code);
  return known ?? [code, diagnosticTable.unspecified[1], `Bib-1 diagnostic ${code}`];
}

/** The one error that a client is told about. Each protocol turns it into its own form. */
export class Diagnostic extends Error implements DiagnosticData {
  override readonly name = 'Diagnostic';
  readonly code: DiagnosticName | number;
  readonly detail?: string;
  readonly surrogate: boolean;
  readonly bib1: number;
  readonly sru: number;
  /** The message without the detail. */
  readonly summary: string;

  constructor(code: DiagnosticName | number, detail?: string | number, options: DiagnosticOptions = {}) {
    const [bib1, sru, summary] = lookUp(code);
    super(detail === undefined || detail === '' ? summary : `${summary}: ${detail}`, options);
    this.code = code;
    this.detail = detail === undefined ? undefined : String(detail);
    this.surrogate = options.surrogate ?? false;
    this.bib1 = bib1;
    this.sru = sru;
    this.summary = summary;
  }

  static fromData({ code, detail }: DiagnosticData): Diagnostic {
    return new Diagnostic(code, detail);
  }

  /** Any other error becomes a system error that reveals nothing; it stays as `cause`, for the log. */
  static from(error: unknown): Diagnostic {
    return error instanceof Diagnostic
      ? error
      : new Diagnostic('permanentError', undefined, { cause: error });
  }

  toJSON(): DiagnosticData {
    return { code: this.code, detail: this.detail };
  }
}

/** A Z39.50 target's diagnostic has a number for its code, and so may a handler's. */
export function means({ code }: DiagnosticData, name: DiagnosticName): boolean {
  return code === name || code === diagnosticTable[name][0];
}

/** Giving up on a change does not undo it, and the client has to know that. */
export function outOfTime(querySeconds: number, isChange = false): Diagnostic {
  const warning = isChange ? '; the request may have been carried out' : '';
  return new Diagnostic('resourcesExhausted', `limits.querySeconds is ${querySeconds}${warning}`);
}

/** Bib-1 conditions that say nothing of the password. */
const loginFaults = [1, 2, 31, 105, 1014, 1018];

/** Whether an Init's error refuses the login. An init handler may do that with any diagnostic. */
export function isFailedLogin(error: unknown): boolean {
  return error instanceof Diagnostic && !loginFaults.includes(error.bib1);
}
