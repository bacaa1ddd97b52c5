import { hostname } from 'node:os';
import type { Config } from '../config/config.js';
import { type Address, bracketed, formatAddress } from '../listener/address.js';
import type { Door } from '../listener/door.js';
import { namesListener, VirtualHosts } from '../listener/hosts.js';

function examples(address: Address, database: string): string[][] {
  const explain = `/${database}?operation=explain`;
  if (address.scheme === 'unix') {
    return [
      ['Z39.50', `yaz-client unix:${address.path}:${database}`],
      ['SRU', `curl --unix-socket ${address.path} 'http://localhost${explain}'`],
    ];
  }
  const isEverywhere = address.host === undefined || address.host === '0.0.0.0' || address.host === '::';
  const place = `${isEverywhere ? hostname() : bracketed(address.host)}:${address.port}`;
  const [zurl, url] =
    address.scheme === 'ssl' ? [`ssl:${place}`, `https://${place}`] : [place, `http://${place}`];
  return [
    ['Z39.50', `yaz-client ${zurl}/${database}`],
    ['SRU', `${url}${explain}`],
    ['Search page', `${url}/`],
  ];
}

/** How to connect through each listener. `database` is the one to show where a virtual host does not choose. */
export function banner(doors: readonly Door[], { hosts }: Config, database: string): string[] {
  return doors.flatMap(({ asked, bound }) => {
    const [shown = database] = new VirtualHosts(hosts, [asked, bound]).databasesFor() ?? [];
    const rows = examples(bound, shown).map(([label = '', how]) => `  ${label.padEnd(13)}${how}`);
    return [`Listening on ${formatAddress(bound)}`, ...rows];
  });
}

/** A mistyped listener would leave every database on offer there, so it is pointed out. */
export function unusedHosts(doors: readonly Door[], { hosts }: Config): string[] {
  const addresses = doors.flatMap(({ asked, bound }) => [asked, bound]);
  return hosts
    .filter((entry) => !namesListener(entry, addresses))
    .map(({ listener }) => `The virtual host for ${listener} is unused: that is not one of the listeners.`);
}
