import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';

/** `pause()` goes on reading into the stream's buffer, where a request would be left behind. Only the handle can stop. */
interface Internals {
  readonly _handle?: { readStop?(): void };
  readonly encrypted?: boolean;
}

/** Whether all of the connection's state is the kernel's, so that another process can take it over. */
export function isTransferable(stream: Duplex): boolean {
  const { _handle: handle, encrypted } = stream as Internals;
  const isPlainSocket = stream instanceof Socket && !encrypted && handle?.readStop !== undefined;
  const isOpen = stream.readable && stream.writable;
  return isPlainSocket && isOpen && stream.readableLength + stream.writableLength === 0;
}

/** From now on, what the client sends waits in the kernel. */
export function stopReading(stream: Duplex): void {
  (stream as Internals)._handle?.readStop?.();
}
