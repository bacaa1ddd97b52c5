import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { drawQueries, readCorpus, slowQueries } from './corpus.js';
import { bin, residentBytes, runMeasured, sizeOf, startServer, timed } from './processes.js';
import { megabytes, percentile, printTable, whole } from './report.js';
import { indexWithZebra, serveWithZebra } from './zebra.js';

/** The two take turns, so that a change in the machine's speed falls on both. */
const secondsPerTurn = 5;
const starts = 5;

async function buildDriver(work) {
  const driver = join(work, 'driver');
  const source = fileURLToPath(new URL('driver.c', import.meta.url));
  await timed('cc', ['-O2', source, '-o', driver, '-lyaz', '-lpthread']);
  let runs = 0;
  return async ({ zurl }, queries, clients, seconds) => {
    const file = join(work, `queries${++runs}`);
    writeFileSync(file, queries.join('\n'));
    const run = await timed(driver, [zurl, file, String(clients), String(seconds)]);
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

/** The median time from spawning a server to the records of its first search. */
async function firstAnswerOf(start, drive, queries) {
  const times = [];
  for (const query of queries.slice(0, starts)) {
    const server = await start();
    try {
      await drive(server, [query], 1, 0);
      times.push(performance.now() - server.startedAt);
    } finally {
      await server.stop();
    }
  }
  return percentile(times, 0.5);
}

/** One summary for each server. Every turn starts at another place in the queries. */
async function race(servers, drive, queries, { clients, seconds }) {
  const turns = Math.ceil(seconds / secondsPerTurn);
  const runs = servers.map(() => []);
  for (let turn = 0; turn < turns; turn++) {
    const first = Math.floor((turn * queries.length) / turns);
    const rotated = [...queries.slice(first), ...queries.slice(0, first)];
    for (const [at, server] of servers.entries())
      runs[at].push(await drive(server, rotated, clients, seconds / turns));
  }
  return runs.map(summarise);
}

const perSecond = (rate) => `${whole(rate)}/s`;
const milliseconds = (time) => `${time < 100 ? time.toFixed(1) : whole(time)} ms`;
const row = (name, values, format, ratio) => [name, ...values.map(format), `${ratio.toFixed(2)}×`];
const moreIsBetter = (name, values, format) => row(name, values, format, values[0] / values[1]);
const lessIsBetter = (name, values, format) => row(name, values, format, values[1] / values[0]);
const oursAlone = (name, text) => [name, text, '', ''];

async function searchRows(servers, drive, queries, options) {
  const { clients, seconds } = options;
  for (const server of servers) await drive(server, queries.mixed.toReversed(), clients, seconds / 2);
  const rows = [];
  for (const [kind, list] of Object.entries(queries).filter(([, found]) => found.length > 0)) {
    console.error(`Searching: ${kind}…`);
    const results = await race(servers, drive, list, options);
    const [rates, p99s] = ['rate', 'p99'].map((key) => results.map((result) => result[key]));
    rows.push(moreIsBetter(kind, rates, perSecond));
    if (kind === 'mixed') rows.push(lessIsBetter('mixed, p99', p99s, milliseconds));
  }
  const [ours] = servers;
  rows.push(oursAlone('memory after the searches', megabytes(residentBytes(ours.pid))));
  const [mixed, slow] = await Promise.all([
    drive(ours, queries.mixed, clients, seconds / 2),
    drive(ours, slowQueries, 2, seconds / 2),
  ]);
  return [
    ...rows,
    oursAlone('slow queries from 2 more clients, median', milliseconds(percentile(slow.times, 0.5) / 1000)),
    oursAlone('mixed beside them, p99', milliseconds(summarise([mixed]).p99)),
  ];
}

export async function versusZebra(file, work, options) {
  const drive = await buildDriver(work);
  const records = readCorpus(file);
  const queries = drawQueries(records, 20_000, options.seed);
  console.error(`Loading ${whole(records.length)} records into each…`);
  const [ours, theirs] = [join(work, 'zedgate'), join(work, 'zebra')];
  const loads = [await runMeasured(['load', file, '--data', ours]), await indexWithZebra(theirs, file)];

  const starters = [
    () => startServer(process.execPath, [bin, 'serve', '--data', ours]),
    () => serveWithZebra(theirs),
  ];
  const [firstAnswers, servers] = [[], []];
  try {
    for (const start of starters) firstAnswers.push(await firstAnswerOf(start, drive, queries.mixed));
    for (const start of starters) servers.push(await start());
    printTable([
      ['', 'zedgate', 'Zebra', 'zedgate is'],
      ...(await searchRows(servers, drive, queries, options)),
      lessIsBetter(
        'load',
        loads.map((load) => load.seconds),
        (time) => `${time.toFixed(1)} s`,
      ),
      oursAlone('load, peak memory', megabytes(loads[0].peakBytes)),
      lessIsBetter('disk', [ours, theirs].map(sizeOf), megabytes),
      lessIsBetter('start to first answer', firstAnswers, milliseconds),
    ]);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}
