import { ClientError } from './errors.js';

export type Z3950Address = { readonly databases: readonly string[] } & (
  | { readonly scheme: 'tcp' | 'ssl'; readonly host: string; readonly port: number }
  | { readonly scheme: 'unix'; readonly path: string }
);

export type Zurl = Z3950Address | { readonly scheme: 'http'; readonly url: URL };

const network = /^(?:(tcp|ssl|z39\.50[rs]?):(?:\/\/)?)?(\[[\da-f:.]+\]|[\w.-]+)(?::(\d+))?(?:\/(.*))?$/i;

function databasesOf(list: string | undefined, otherwise: readonly string[]): readonly string[] {
  const names = list?.split(/[+ ]/).filter(Boolean) ?? [];
  return names.length > 0 ? names : otherwise;
}

/** Reads an address as YAZ spells it: `[tcp:|ssl:]host[:port][/db+db]`, `unix:path[:db]` or an SRU URL. */
export function parseZurl(text: string, usualDatabases: readonly string[] = ['Default']): Zurl {
  const [, web, rest] = /^(https?):(?:\/\/)?(.*)$/i.exec(text) ?? [];
  if (web && URL.canParse(`${web}://${rest}`)) return { scheme: 'http', url: new URL(`${web}://${rest}`) };
  const [, path, unixDatabases] = /^unix:([^:]+)(?::(.*))?$/.exec(text) ?? [];
  if (path) return { scheme: 'unix', path, databases: databasesOf(unixDatabases, usualDatabases) };
  const [, scheme = '', host, port = '210', databases] = network.exec(text) ?? [];
  if (web || !host || Number(port) < 1 || Number(port) > 65_535) {
    const shown = text.replace(/[^/]*@/, '…@');
    throw new ClientError('usage', `"${shown}" is not an address such as host:210/db or https://host/db`);
  }
  return {
    scheme: scheme.toLowerCase() === 'ssl' ? 'ssl' : 'tcp',
    host: host.replace(/^\[|\]$/g, ''),
    port: Number(port),
    databases: databasesOf(databases, usualDatabases),
  };
}

/** The server's address for a message: no database, no password. */
export function serverName(zurl: Zurl): string {
  if (zurl.scheme === 'http') return zurl.url.origin;
  if (zurl.scheme === 'unix') return `unix:${zurl.path}`;
  return `${zurl.host.includes(':') ? `[${zurl.host}]` : zurl.host}:${zurl.port}`;
}
