import type { Socket } from 'node:net';
import { OutboundError } from './outbound-error.ts';

/** Standard input and output are listed even while they are idle. */
const IDLE_RESOURCES = new Set(['ConnectWrap', 'PipeWrap', 'TTYWrap']);

/**
 * A process that outlives a handshake that was given up had other work after all, such as reading
 * a pipe. So each time this grows, and a slow host is reached in the end.
 */
let handshakeWaitMs = 250;

const isProcessEnding = (): boolean =>
  process.getActiveResourcesInfo().every((resource) => IDLE_RESOURCES.has(resource));

/**
 * Keeps a socket that has just been dialled from holding the process. Node waits for a handshake
 * in spite of `unref`, so one is given up if nothing else is left to wait for.
 */
export function putInBackground(socket: Socket): void {
  // For good, since undici holds a socket again for each request.
  socket.unref().ref = () => socket;
  const waitMs = handshakeWaitMs;
  const watch = setInterval(() => {
    if (!socket.connecting) return clearInterval(watch);
    if (!isProcessEnding()) return;
    handshakeWaitMs = Math.max(handshakeWaitMs, 4 * waitMs);
    socket.destroy(
      new OutboundError('connection', 'no connection was made before the process ended'),
    );
  }, waitMs).unref();
}
