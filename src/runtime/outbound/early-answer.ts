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

interface AnswerParser {
  onHeadersComplete?: (status: number, ...others: unknown[]) => number;
}

/**
 * Some servers send `100 Continue` unasked, which RFC 9110 tells a client to pass over. undici drops
 * the connection and has no option for it, so its parser is shown another interim status.
 */
export function passOverContinue(socket: Socket): void {
  socket.prependOnceListener('readable', () => {
    const key = Object.getOwnPropertySymbols(socket).find((one) => one.description === 'parser');
    const parser: AnswerParser | undefined = key && Reflect.get(socket, key);
    const complete = parser?.onHeadersComplete;
    if (!complete) return;
    parser.onHeadersComplete = (status, ...others) =>
      complete.call(parser, status === 100 ? 102 : status, ...others);
  });
}
