import type { ServerResponse } from 'node:http';

/** Fires when the caller has gone, or has had its answer. */
export function closeSignalOf(response: ServerResponse, reason: unknown = 'closed'): AbortSignal {
  const closed = new AbortController();
  if (response.destroyed) closed.abort(reason);
  else response.once('close', () => closed.abort(reason));
  return closed.signal;
}
