/** The SDK waits for ever by default, and a connection can die while an instance is frozen. */
export function clientOptions(seconds: number): { requestHandler: Record<string, unknown> } {
  return {
    requestHandler: { connectionTimeout: 3000, requestTimeout: seconds * 1000, throwOnRequestTimeout: true },
  };
}
