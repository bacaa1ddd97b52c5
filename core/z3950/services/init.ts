import type { Caller } from '../../backend/backend.js';
import { version as productVersion } from '../../version.js';
import type { Option } from '../pdu/init.js';
import type { PduBody } from '../pdu/pdu.js';
import type { Environment, Session } from '../session.js';

const offered: readonly Option[] = ['search', 'present', 'namedResultSets'];

export interface InitOutcome {
  readonly response: PduBody<'initResponse'>;
  /** Absent if the association was refused. */
  readonly session?: Session;
}

export async function init(
  request: PduBody<'initRequest'>,
  { backend, config }: Environment,
  caller: Caller,
  peer?: string,
): Promise<InitOutcome> {
  const sizeOf = (proposed: number): number =>
    proposed > 0 ? Math.min(proposed, config.limits.messageBytes) : config.limits.messageBytes;
  const preferredMessageSize = sizeOf(request.preferredMessageSize);
  const exceptionalRecordSize = Math.max(preferredMessageSize, sizeOf(request.exceptionalRecordSize));
  const { protocolVersion } = request;
  const options = request.options.filter((option) => offered.includes(option));
  const response = {
    protocolVersion,
    options,
    preferredMessageSize,
    exceptionalRecordSize,
    result: protocolVersion.length > 0,
    implementationName: 'zedgate',
    implementationVersion: productVersion,
  };
  if (!response.result) return { response };

  const client = {
    id: request.implementationId,
    name: request.implementationName,
    version: request.implementationVersion,
  };
  const { user } = await backend.init({ caller, peer, client });
  const version = protocolVersion.includes('version3') ? 3 : 2;
  return {
    response,
    session: { caller: { ...caller, user }, version, options, preferredMessageSize, exceptionalRecordSize },
  };
}
