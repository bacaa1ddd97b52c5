import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from '../../dist/core/client/connect.js';
import { startOpenSearch } from '../../dist/scripts/local-cloud/opensearch.js';
import { drawQueries, readCorpus, writeRekeyed } from './corpus.js';
import { bin, runMeasured, startServer } from './processes.js';
import { megabytes, percentile, printTable, whole } from './report.js';

async function millisecondsOf(action) {
  const started = performance.now();
  await action();
  return performance.now() - started;
}

function recordAt(set, start) {
  return set.records({ start, count: 1 }).next();
}

/** The median time of the second half of the queries; the first half warms the server up. */
async function medianOf(queries, ask) {
  const times = [];
  for (const query of queries) times.push(await millisecondsOf(() => ask(query)));
  return percentile(times.slice(times.length / 2), 0.5);
}

async function measure(file, storage, queries) {
  const load = await runMeasured(['load', file, ...storage]);
  const server = await startServer(process.execPath, [bin, 'serve', ...storage]);
  const client = await connect(server.zurl, { timeout: 120_000 });
  try {
    const scanOf = (attributes) => (query) =>
      client.scan(query.replace('@attr 5=1', attributes), { count: 20 });
    const known = await medianOf(queries['known item'], async (query) =>
      recordAt(await client.search(query), 1),
    );
    const words = await medianOf(queries.truncated.slice(-600), scanOf(''));
    const headings = await medianOf(queries.truncated.slice(0, 600), scanOf('@attr 6=3'));
    const jumps = [];
    let all;
    for (const run of [0, 1, 2]) {
      all = await client.search('@attr 2=103 ""');
      jumps.push(await millisecondsOf(() => recordAt(all, Math.ceil(all.count / 2) + run)));
    }
    const [least, deep, most] = [0, 0.5, 1].map((share) => percentile(jumps, share));
    const { seconds, peakBytes: memory } = load;
    return { count: all.count, seconds, memory, known, words, headings, least, deep, most };
  } finally {
    await client.close();
    await server.stop();
  }
}

export async function growth(file, work, { growth: size, opensearch, seed }) {
  const records = readCorpus(file);
  const queries = drawQueries(records, 4000, seed);
  const grown = join(work, 'grown.mrc');
  writeRekeyed(records, size, grown);

  const results = [];
  for (const path of [file, grown]) {
    // Each size gets a node of its own, so that neither is warmed up or crowded by the other.
    const directory = join(work, 'data');
    const node = opensearch && (await startOpenSearch({ directory }));
    try {
      results.push(await measure(path, node ? ['--opensearch', node.url] : ['--data', directory], queries));
    } finally {
      await node?.stop();
    }
    rmSync(directory, { recursive: true });
  }

  const milliseconds = (time) => `${time < 100 ? time.toFixed(2) : whole(time)} ms`;
  const row = (name, key, format) => {
    const [small, large] = results.map((result) => result[key]);
    return [name, format(small), format(large), `${(large / small).toFixed(2)}×`];
  };
  printTable([
    [
      opensearch ? 'OpenSearch' : 'Embedded',
      ...results.map(({ count }) => `${whole(count)} records`),
      'Ratio',
    ],
    row('load', 'seconds', (seconds) => `${whole(seconds)} s`),
    row('load, peak memory', 'memory', megabytes),
    row('known item and its record', 'known', milliseconds),
    row('scan of 20 title words', 'words', milliseconds),
    row('scan of 20 title headings', 'headings', milliseconds),
    row('first Present in the middle of all records', 'deep', milliseconds),
    row('the fastest of those three', 'least', milliseconds),
    row('the slowest of those three', 'most', milliseconds),
  ]);
}
