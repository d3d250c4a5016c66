import type { Socket } from 'node:net';
import { OutboundError } from './outbound-error.ts';

/** Standard input and output are listed even while they are idle. */
const IDLE_RESOURCES = new Set(['ConnectWrap', 'PipeWrap', 'TTYWrap']);

/**
 * How long a handshake may keep an idle process alive. A process that outlives an abandoned
 * handshake had other work after all, such as reading a pipe, so this grows each time until a slow
 * host can connect.
 */
let handshakeWaitMs = 250;

const isProcessEnding = (): boolean =>
  process.getActiveResourcesInfo().every((resource) => IDLE_RESOURCES.has(resource));

/**
 * Stops a new socket from keeping the process alive. Node waits for a handshake despite `unref`, so
 * the handshake is abandoned if the process has nothing else to wait for.
 */
export function unrefSocket(socket: Socket): void {
  // `ref` is disabled, because undici calls it for each request.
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
