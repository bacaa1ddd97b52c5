import { pino } from 'pino';
import type { Log } from '../log.js';
import { escapeControls } from '../safe-text.js';

export type LogLevel = 'silent' | 'error' | 'warn' | 'info' | 'debug';

/** One line of JSON for each event. JSON alone lets through some characters that terminals obey. */
export function createLog(level: LogLevel, write: (line: string) => void): Log {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write: (line) => write(`${escapeControls(line.trimEnd())}\n`) },
  );
}
