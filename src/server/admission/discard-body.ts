import type { IncomingMessage } from 'node:http';
import { MessageChannel } from 'node:worker_threads';

/** A buffer that is transferred to a closed port is freed at once. Node 20 has no plainer way. */
const { port1: closedPort } = new MessageChannel();
closedPort.close();

/** To leave a smaller chunk to the collector costs less. */
const MIN_FREED_BYTES = 8 * 1024;

function free({ buffer, length }: Buffer): void {
  const isAlone = length === buffer.byteLength && buffer instanceof ArrayBuffer;
  if (isAlone && length >= MIN_FREED_BYTES) closedPort.postMessage(null, [buffer]);
}

/**
 * Throws away the body of a request that was shed, unless something has begun to read it. Left to
 * the collector, a flood of such bodies would cost a full collection for each 64 MB.
 */
export function discardBody(request: IncomingMessage): void {
  if (request.readableFlowing === null) request.on('data', free);
}
