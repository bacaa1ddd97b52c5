import type { Config } from '../../config/config.js';
import { Diagnostic, type DiagnosticData } from '../../diagnostic.js';
import { messageOf, UserError } from '../../user-error.js';
import type { Engine } from './engine.js';

/** What passes between the catalog and its worker threads. */
export interface WorkerData {
  readonly path: string;
  readonly config: Config;
  /** Holds the id of a job that should stop. */
  readonly halt: Int32Array;
}

export type Method = Exclude<keyof Engine, 'records'>;

export interface Job {
  readonly id: number;
  readonly method: Method;
  readonly args: unknown[];
}

export type Failure = { diagnostic: DiagnosticData } | { advice: string } | { error: Error };
export type JobResult = { id: number } & ({ value: unknown } | Failure);

/** An error's class does not survive the trip between threads. */
export function failureOf(error: unknown): Failure {
  if (error instanceof Diagnostic) return { diagnostic: error.toJSON() };
  const message = messageOf(error);
  if (/too many terms in compound|tree is too large|parser stack overflow/.test(message)) {
    return { diagnostic: { code: 'tooManyOperators', detail: 'the query is too large for the engine' } };
  }
  const code = String((error as { code?: unknown }).code);
  if (/^SQLITE_(FULL|IOERR|READONLY|BUSY|CORRUPT|CANTOPEN)/.test(code))
    return { advice: `the catalog: ${message}` };
  return error instanceof UserError ? { advice: message } : { error: new Error(message, { cause: code }) };
}

export function errorOf(failure: Failure): Error {
  if ('diagnostic' in failure) return Diagnostic.fromData(failure.diagnostic);
  return 'advice' in failure ? new UserError(failure.advice) : failure.error;
}
