import type { Socket } from 'node:net';
import { systemCodeOf } from '../../base/errors.ts';

type Written = (error?: Error | null) => void;

const PEER_HAS_CLOSED = ['EPIPE', 'ECONNRESET'];

/** The write stays pending, and the socket ends when its reader comes to the end. */
const unlessClosed =
  (written: Written): Written =>
  (error) => {
    if (!error || !PEER_HAS_CLOSED.includes(systemCodeOf(error) ?? '')) written(error);
  };

/**
 * A server may answer an upload, with a 413 say, and close without reading the rest. Node destroys
 * a socket when a write fails, and with it that answer, which has arrived but has not been read.
 */
export function readPastWriteErrors(socket: Socket): void {
  const { _write: write, _writev: writev } = socket;
  socket._write = (chunk, encoding, written) =>
    write.call(socket, chunk, encoding, unlessClosed(written));
  socket._writev = (chunks, written) => writev?.call(socket, chunks, unlessClosed(written));
}
