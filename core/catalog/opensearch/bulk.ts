import { type Cluster, writeAttempts } from './cluster.js';
import { type ErrorReport, Failure } from './failure.js';

export interface BulkItem {
  readonly id: string;
  readonly document: object;
  /** A JSON object with more of the document's keys. */
  readonly more?: Buffer;
  /** The version that it replaces. Without one, the id has to be new. */
  readonly over?: { readonly _seq_no: number; readonly _primary_term: number };
  /** In place of `over`: it is written unless the id has this version, or a later one. */
  readonly version?: number;
}

/** `conflict`: the id does not hold the version expected. */
export type BulkResult = 'written' | 'conflict' | { readonly rejected: string };

interface ItemReply {
  readonly status: number;
  readonly error?: ErrorReport;
}

/** AWS's smallest node refuses searches too once about 10 MB of requests are under way, and a load has three at a time. */
const maxRequestBytes = 1_000_000;

function actionOf({ id: _id, over, version }: BulkItem): object {
  if (over) return { index: { _id, if_seq_no: over._seq_no, if_primary_term: over._primary_term } };
  return version === undefined ? { create: { _id } } : { index: { _id, version, version_type: 'external' } };
}

/** Some items' lines, and where each item ends. */
interface BulkRequest {
  readonly bytes: Buffer;
  readonly ends: number[];
}

/** Items, kept as the bytes of their requests. As objects, a load's millions would keep the garbage collector busy. */
export class Bulk {
  readonly requests: BulkRequest[] = [];

  constructor(items: Iterable<BulkItem> = []) {
    for (const item of items) this.add(item);
  }

  add(item: BulkItem): void {
    const { document, more } = item;
    const json = JSON.stringify(document);
    // A comma takes the place of the two braces where the objects meet.
    const text = `${JSON.stringify(actionOf(item))}\n${more ? `${json.slice(0, -1)},` : `${json}\n`}`;
    const size = Buffer.byteLength(text) + (more?.length ?? 0);
    let request = this.requests.at(-1);
    let end = request?.ends.at(-1) ?? 0;
    if (!request || end + size > request.bytes.length) {
      request = { bytes: Buffer.allocUnsafe(Math.max(size, maxRequestBytes)), ends: [] };
      this.requests.push(request);
      end = 0;
    }
    end += request.bytes.write(text, end);
    if (more) {
      end += more.copy(request.bytes, end, 1);
      request.bytes[end++] = 0x0a;
    }
    request.ends.push(end);
  }
}

function bodyOf({ bytes, ends }: BulkRequest, wanted: readonly number[]): Buffer {
  if (wanted.length === ends.length) return bytes.subarray(0, ends.at(-1));
  return Buffer.concat(wanted.map((at) => bytes.subarray(ends[at - 1] ?? 0, ends[at])));
}

function resultOf(reply?: ItemReply): BulkResult | Failure {
  if (!reply) return new Failure(502, { reason: 'the reply left out an item' });
  if (reply.status < 300) return 'written';
  if (reply.status === 409) return 'conflict';
  const failure = new Failure(reply.status, reply.error);
  const isOwnFault = reply.status === 400 && failure.is(/mapper_parsing|illegal_argument/);
  return isOwnFault ? { rejected: failure.message } : failure;
}

/** A request succeeds or fails item by item. Those that failed for now are sent again. */
async function send(cluster: Cluster, alias: string, request: BulkRequest): Promise<BulkResult[]> {
  const results: BulkResult[] = [];
  await cluster.retrying(writeAttempts, async () => {
    const pending = [...request.ends.keys()].filter((at) => !results[at]);
    const { items = [] } = await cluster.send<{ items?: Record<string, ItemReply>[] }>({
      method: 'POST',
      path: `/${alias}/_bulk`,
      query: { require_alias: true, filter_path: 'items.*.status,items.*.error' },
      body: bodyOf(request, pending),
    });
    let failure: Failure | undefined;
    pending.forEach((at, position) => {
      const result = resultOf(items[position]?.index ?? items[position]?.create);
      if (result instanceof Failure) failure = result;
      else results[at] = result;
    });
    if (failure) throw failure;
  });
  return results;
}

/** A result for every item, or a Failure. Each write is conditional, so sending one twice does no harm. */
export async function writeBulk(cluster: Cluster, alias: string, { requests }: Bulk): Promise<BulkResult[]> {
  const results: BulkResult[][] = [];
  for (const request of requests) {
    const sent = send(cluster, alias, request).catch((error): BulkResult[] => {
      if (error instanceof Failure && error.status === 413 && request.ends.length === 1)
        return [{ rejected: 'it is larger than OpenSearch takes in one request' }];
      throw error;
    });
    results.push(await sent);
  }
  return results.flat();
}
