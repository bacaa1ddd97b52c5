import { oids } from '../oids.js';
import { version } from '../version.js';
import type { PduBody, PduKind } from '../z3950/pdu/pdu.js';

const set = 'default';
const databaseNames = ['Default'];
const mebibyte = 1024 * 1024;

const init = {
  protocolVersion: ['version1', 'version2', 'version3'],
  options: ['search', 'present'],
  preferredMessageSize: mebibyte,
  exceptionalRecordSize: mebibyte,
  implementationName: 'zedgate',
  implementationVersion: version,
} as const;

/** A request acts on the set `default` in the database `Default`, and a response reports success. */
export const pduDefaults = {
  initRequest: init,
  initResponse: { ...init, result: true },
  searchRequest: {
    smallSetUpperBound: 0,
    largeSetLowerBound: 1,
    mediumSetPresentNumber: 0,
    replaceIndicator: true,
    resultSetName: set,
    databaseNames,
  },
  searchResponse: {
    resultCount: 0,
    numberOfRecordsReturned: 0,
    nextResultSetPosition: 0,
    searchStatus: true,
  },
  presentRequest: { resultSetId: set, resultSetStartPoint: 1, numberOfRecordsRequested: 1 },
  presentResponse: { numberOfRecordsReturned: 0, nextResultSetPosition: 0, presentStatus: 'success' },
  deleteResultSetRequest: { deleteFunction: 'list' },
  deleteResultSetResponse: { deleteOperationStatus: 'success' },
  accessControlRequest: { securityChallenge: { kind: 'simpleForm', value: new Uint8Array() } },
  accessControlResponse: {},
  resourceControlRequest: { responseRequired: false },
  resourceControlResponse: { continueFlag: true },
  triggerResourceControlRequest: { requestedAction: 'resourceReport' },
  resourceReportRequest: {},
  resourceReportResponse: { resourceReportStatus: 'success' },
  scanRequest: {
    databaseNames,
    attributeSet: oids.attributeSet.bib1,
    numberOfTermsRequested: 20,
    preferredPositionInResponse: 1,
  },
  scanResponse: { scanStatus: 'success', numberOfEntriesReturned: 0 },
  sortRequest: { inputResultSetNames: [set], sortedResultSetName: set, sortSequence: [] },
  sortResponse: { sortStatus: 'success' },
  segmentRequest: { numberOfRecordsReturned: 0, segmentRecords: [] },
  extendedServicesRequest: { function: 'create', waitAction: 'waitIfPossible' },
  extendedServicesResponse: { operationStatus: 'done' },
  close: { closeReason: 'finished' },
  duplicateDetectionRequest: { inputResultSetIds: [set], outputResultSetName: set, retentionCriteria: [] },
  duplicateDetectionResponse: { status: 'success' },
} as const satisfies { [Kind in PduKind]: Partial<PduBody<Kind>> };
