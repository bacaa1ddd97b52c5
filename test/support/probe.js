// Loaded into a server with `node --expose-gc --import`, this reports its memory and descriptors when asked.
import { readdirSync } from 'node:fs';

process.on('message', () => {
  const { rss } = process.memoryUsage();
  // Buffers are freed by the collection after the one that finds them dead.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  const peak = process.resourceUsage().maxRSS * 1024;
  process.send({ rss, peak, live: heapUsed + external, descriptors: readdirSync('/dev/fd').length });
});
process.channel?.unref();
