import { Command } from 'commander';
import { Diagnostic } from '../diagnostic.js';
import { messageOf, UserError } from '../user-error.js';
import { version } from '../version.js';

/** Only the one that is run is loaded, so that it starts quickly. */
const commands: Record<string, () => Promise<{ command: Command }>> = {
  load: () => import('./load.js'),
  serve: () => import('./serve.js'),
  status: () => import('./status.js'),
  export: () => import('./export.js'),
  reindex: () => import('./reindex.js'),
  search: () => import('./search.js'),
  client: () => import('./client.js'),
  password: () => import('./password.js'),
  orders: () => import('./orders.js'),
};

export async function run(args: readonly string[]): Promise<void> {
  const program = new Command('zedgate')
    .description('A Z39.50 and SRU server for library catalogs')
    .version(version);
  const all = Object.entries(commands);
  const wanted = all.filter(([name]) => name === args[0]);
  for (const [, load] of wanted.length > 0 ? wanted : all) program.addCommand((await load()).command);
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (!(error instanceof UserError || error instanceof Diagnostic)) throw error;
    // A Diagnostic is worded for clients; its cause is what the operator needs.
    const cause = error instanceof Diagnostic && error.cause ? ` (${messageOf(error.cause)})` : '';
    console.error(`zedgate: ${error.message}${cause}`);
    process.exitCode = 1;
  }
}
