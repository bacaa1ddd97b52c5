import iconv from 'iconv-lite';
import { escapeControls } from '../../safe-text.js';

/** Text that cannot drive a terminal. Its lines and tabs are kept. */
export function printable(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(/[^\n\t]+/g, escapeControls);
}

/** Everything that the shell shows goes through here, since most of it quotes a server. */
export function print(text: string, displayCharset?: string): void {
  const safe = printable(text);
  process.stdout.write(displayCharset ? iconv.encode(safe.normalize(), displayCharset) : safe);
}

/** As other filters do when their reader, such as `head`, has had enough. */
export function exitOnClosedOutput(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
    process.exit();
  });
}
