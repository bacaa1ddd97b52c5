// Loads the sample catalog and serves it. Arguments go to `zedgate serve`.
import { run } from '../dist/core/cli/program.js';

const data = ['--data', '.cache/sample'];
await run(['load', 'examples/sample-catalog.mrc', ...data]);
await run(['serve', ...data, ...process.argv.slice(2)]);
