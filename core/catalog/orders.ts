import { mkdir, open, readFile } from 'node:fs/promises';
import { join } from 'node:path';

function pathIn(dataDirectory: string): string {
  return join(dataDirectory, 'orders.jsonl');
}

/** Keeps Item Orders in the data directory, one line of JSON each. Only the server's user may read them: they name people. */
export function orderFile(dataDirectory: string): (order: object) => Promise<void> {
  return async (order) => {
    await mkdir(dataDirectory, { recursive: true });
    const file = await open(pathIn(dataDirectory), 'a', 0o600);
    try {
      // The line end comes first too, so that a line cut short by a crash spoils no other.
      await file.appendFile(`\n${JSON.stringify(order)}\n`);
      await file.sync();
    } finally {
      await file.close();
    }
  };
}

/** The orders, oldest first. A line that was cut short was never acknowledged; it is counted in `incomplete`. */
export async function readOrders(dataDirectory: string): Promise<{ orders: unknown[]; incomplete: number }> {
  const text = await readFile(pathIn(dataDirectory), 'utf8').catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return '';
    throw error;
  });
  const lines = text.split('\n').filter((line) => line !== '');
  const orders = lines.flatMap((line): unknown[] => {
    try {
      return [JSON.parse(line)];
    } catch {
      return [];
    }
  });
  return { orders, incomplete: lines.length - orders.length };
}
