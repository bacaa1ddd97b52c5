import { parentPort, workerData } from 'node:worker_threads';
import { Engine } from './engine.js';
import { failureOf, type Job, type JobResult, type WorkerData } from './jobs.js';

const { path, config, halt } = workerData as WorkerData;
let running = 0;
const engine = new Engine(path, config, () => Atomics.load(halt, 0) === running);

function run({ id, method, args }: Job): JobResult {
  running = id;
  try {
    return { id, value: (engine[method] as (...args: unknown[]) => unknown)(...args) };
  } catch (error) {
    return { id, ...failureOf(error) };
  }
}

parentPort?.on('message', (job: Job) => parentPort?.postMessage(run(job)));
