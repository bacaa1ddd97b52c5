import { UserError } from '../user-error.js';

/** Where to listen. `host` is absent for every interface. */
export interface Address {
  readonly host?: string;
  readonly port: number;
}

export const defaultListener = 'tcp:127.0.0.1:2100';

/** Reads a listener as YAZ spells it, such as `tcp:@:210`. */
export function parseAddress(text: string): Address {
  const [, host, port = '210'] = /^(?:tcp:)?(@|\[[^\]]+\]|[\w.-]+)(?::(\d+))?$/.exec(text) ?? [];
  if (host === undefined || Number(port) > 65_535)
    throw new UserError(`"${text}" is not a listener such as ${defaultListener}`);
  return { host: host === '@' ? undefined : host.replace(/^\[|\]$/g, ''), port: Number(port) };
}
