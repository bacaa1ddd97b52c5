import type { Config } from '../config/config.js';
import { type Address, formatAddress, parseAddress } from './address.js';

type Hosts = Config['hosts'];

export function namesListener({ listener }: Hosts[number], addresses: readonly Address[]): boolean {
  if (listener === undefined) return true;
  const wanted = formatAddress(parseAddress(listener));
  return addresses.some((address) => formatAddress(address) === wanted);
}

/** Without the dot that a fully qualified name may end in. */
function canonical(host: string): string {
  return host.toLowerCase().replace(/\.(?=(:\d+)?$)/, '');
}

/** The virtual hosts of one listener. */
export class VirtualHosts {
  readonly #hosts: Hosts;

  /** `addresses` are the listener's spellings. */
  constructor(hosts: Hosts, addresses: readonly Address[]) {
    this.#hosts = hosts.filter((entry) => namesListener(entry, addresses));
  }

  /** Those of the first entry that fits, or undefined for all. Z39.50 has no Host header. */
  databasesFor(hostHeader = ''): readonly string[] | undefined {
    const given = canonical(hostHeader);
    const spellings = [given, given.replace(/:\d+$/, '')];
    return this.#hosts.find(({ host }) => host === undefined || spellings.includes(canonical(host)))
      ?.databases;
  }
}
