import type { DiagnosticName } from '../diagnostic.js';
import { diagnosticTable } from '../diagnostic-table.js';

/** Bib-1 conditions that other servers send and ours never does. */
export const otherConditions: Readonly<Record<number, string>> = {
  4: 'The terms are all stop words',
  8: 'Too many incomplete subfields',
  10: 'Record number in an invalid format',
  12: 'Too many records retrieved',
  15: 'The record may not be sent to another system',
  19: 'Only one result set may be a search term',
  20: 'A result set may be combined only by and',
  28: 'Result set in use',
  29: 'A database is locked',
  32: 'Resources exhausted, with unpredictable partial results',
  33: 'Resources exhausted, with a valid subset of the results',
  106: 'No record syntax agreed for this record',
  115: 'The index does not take this term',
  116: 'A use attribute is required',
  124: 'Unsupported coded value for a term',
  127: 'Unreadable value for an unnormalised term',
  130: 'Illegal result set in a proximity search',
  205: 'Only a step size of zero is supported',
  209: 'Only database-specific sort is supported',
  219: 'No such task package',
  220: 'Quota of the extended service exceeded',
  223: 'Not allowed to change this task package',
  234: 'Too many index terms processed',
  243: 'Additional ranges not supported',
  1010: 'Bad user id',
  1015: 'Too many sessions for this user',
  1016: 'Network address blocked',
  1017: 'No databases are available to this user',
  1019: 'The system is down for maintenance',
  1020: 'The system is unavailable for now',
  1021: 'The account has expired',
  1022: 'The password has expired',
  1024: 'Unsupported attribute',
};

/** Where the table's first use of an SRU number is narrower than the number's own meaning. */
const generalNames: Readonly<Record<number, DiagnosticName>> = {
  4: 'unsupportedService',
  6: 'unsupportedParameterValue',
  7: 'missingParameter',
  15: 'unsupportedContextSet',
  20: 'unsupportedRelationModifier',
  38: 'tooManyOperators',
  39: 'unsupportedProximityOperands',
  66: 'unknownSchema',
};

export function nameOfSru(number: number): DiagnosticName | undefined {
  const names = Object.keys(diagnosticTable) as DiagnosticName[];
  return generalNames[number] ?? names.find((name) => diagnosticTable[name][1] === number);
}
