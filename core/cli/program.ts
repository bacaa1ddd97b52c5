import { Command } from 'commander';
import { Diagnostic } from '../diagnostic.js';
import { messageOf, UserError } from '../user-error.js';
import { version } from '../version.js';

/** Each has a file here that exports `command`. Only the one that is run is loaded, so that it starts quickly. */
const commandNames = [
  'load',
  'serve',
  'status',
  'export',
  'reindex',
  'search',
  'client',
  'password',
  'orders',
];

export async function run(args: readonly string[]): Promise<void> {
  const program = new Command('zedgate')
    .description('A Z39.50 and SRU server for library catalogs')
    .version(version);
  const wanted = commandNames.filter((name) => name === args[0]);
  for (const name of wanted.length > 0 ? wanted : commandNames) {
    const { command }: { command: Command } = await import(`./${name}.js`);
    program.addCommand(command);
  }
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
