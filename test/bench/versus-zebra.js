import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { drawQueries, readCorpus } from './corpus.js';
import { bin, runMeasured, sizeOf, startServer, timed } from './processes.js';
import { megabytes, percentile, printTable, whole } from './report.js';
import { indexWithZebra, serveWithZebra } from './zebra.js';

/** The two take turns, so that a change in the machine's speed falls on both. */
const rounds = 2;

async function buildDriver(work) {
  const driver = join(work, 'driver');
  await timed('cc', [
    '-O2',
    fileURLToPath(new URL('driver.c', import.meta.url)),
    '-o',
    driver,
    '-lyaz',
    '-lpthread',
  ]);
  return async (zurl, queries, clients, seconds) => {
    writeFileSync(join(work, 'queries'), queries.join('\n'));
    const run = await timed(driver, [zurl, join(work, 'queries'), String(clients), String(seconds)]);
    return { seconds: run.seconds, times: run.output.trim().split('\n').map(Number) };
  };
}

function summarise(runs) {
  const times = runs.flatMap((run) => run.times);
  return {
    rate: times.length / runs.reduce((sum, run) => sum + run.seconds, 0),
    p99: percentile(times, 0.99) / 1000,
  };
}

export async function versusZebra(file, work, { clients, seconds, seed }) {
  const drive = await buildDriver(work);
  const records = readCorpus(file);
  const queries = drawQueries(records, 20_000, seed);
  console.error(`Loading ${whole(records.length)} records into each…`);
  const [ours, theirs] = [join(work, 'zedgate'), join(work, 'zebra')];
  const loads = [await runMeasured(['load', file, '--data', ours]), await indexWithZebra(theirs, file)];

  const servers = [];
  const rows = [['', 'zedgate', 'Zebra', 'zedgate is']];
  const compare = (name, values, format, better) => {
    const ratio = better === 'more' ? values[0] / values[1] : values[1] / values[0];
    rows.push([name, ...values.map(format), `${ratio.toFixed(2)}×`]);
  };
  try {
    const firstAnswers = [];
    for (const start of [
      () => startServer(process.execPath, [bin, 'serve', '--data', ours]),
      () => serveWithZebra(theirs),
    ]) {
      const server = await start();
      servers.push(server);
      await drive(server.zurl, queries.mixed, 1, 0);
      firstAnswers.push(performance.now() - server.startedAt);
      await drive(server.zurl, queries.mixed.toReversed(), clients, seconds / 2);
    }
    for (const [kind, list] of Object.entries(queries).filter(([, found]) => found.length > 0)) {
      console.error(`Searching: ${kind}…`);
      const runs = servers.map(() => []);
      for (let round = 0; round < rounds; round++) {
        const part = list.slice((round * list.length) / rounds);
        for (const [at, { zurl }] of servers.entries())
          runs[at].push(await drive(zurl, part, clients, seconds / rounds));
      }
      const results = runs.map(summarise);
      compare(
        kind,
        results.map(({ rate }) => rate),
        (rate) => `${whole(rate)}/s`,
        'more',
      );
      if (kind === 'mixed')
        compare(
          'mixed, p99',
          results.map(({ p99 }) => p99),
          (ms) => `${ms.toFixed(1)} ms`,
          'less',
        );
    }
    compare(
      'load',
      loads.map((load) => load.seconds),
      (time) => `${time.toFixed(1)} s`,
      'less',
    );
    rows.push(['load, peak memory', megabytes(loads[0].peakBytes), '', '']);
    compare('disk', [ours, theirs].map(sizeOf), megabytes, 'less');
    compare('start to first answer', firstAnswers, (ms) => `${whole(ms)} ms`, 'less');
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
  printTable(rows);
}
