type LogMethod = (fields: Record<string, unknown>, message: string) => void;

/** The part of pino's interface that the server uses. Client text belongs in `fields`, never in `message`. */
export interface Log {
  readonly debug: LogMethod;
  readonly info: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
}

const ignore: LogMethod = () => undefined;

export const silentLog: Log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
