import { type SseEvent, SseParser } from '../../../base/sse.ts';
import type { AuditRecord } from '../../../evidence/record.ts';
import { ApiError, type Query, send } from '../../api/client.ts';

export interface StreamConnection {
  /** `waiting`: connected, to a node that cannot reach its database. */
  readonly state: 'connecting' | 'live' | 'waiting' | 'reconnecting' | 'refused';
  readonly error?: Error;
}

export interface FollowOptions {
  readonly name: string;
  readonly filters: Query;
  readonly signal: AbortSignal;
  readonly onRecord: (record: AuditRecord, size: number) => void;
  readonly onConnection: (connection: StreamConnection) => void;
  /** The node could not resume, so records may have been missed. */
  readonly onGap: () => void;
}

const TAIL = 100;
/** Three missed heartbeats. */
const MAX_SILENCE_MS = 45_000;
const RETRY_MS = { first: 500, longest: 10_000 };
const FINAL_STATUSES = [400, 401, 403, 404];

/** `EventSource` cannot send a header, and would need the key in the URL. */
async function* eventsOf(path: string, query: Query, stop: AbortSignal): AsyncGenerator<SseEvent> {
  const connection = new AbortController();
  const watchSilence = (): number => window.setTimeout(() => connection.abort(), MAX_SILENCE_MS);
  const parser = new SseParser();
  let silence = watchSilence();
  try {
    const signal = AbortSignal.any([stop, connection.signal]);
    const { body } = await send('GET', path, { query, signal });
    const reader = body?.getReader();
    for (;;) {
      const chunk = await reader?.read().catch(() => undefined);
      if (!chunk || chunk.done) return;
      clearTimeout(silence);
      silence = watchSilence();
      yield* parser.feed(chunk.value);
    }
  } finally {
    clearTimeout(silence);
    connection.abort();
  }
}

function deliver({ event, data }: SseEvent, options: FollowOptions): void {
  const value = JSON.parse(data);
  if (event === 'end') throw new ApiError(0, value.code, value.message);
  if (event) options.onConnection({ state: value.live ? 'live' : 'waiting' });
  else options.onRecord(value, data.length);
}

/** Reads a stream until `signal` ends it. Each new connection goes on after the last event. */
export async function follow(options: FollowOptions): Promise<void> {
  const { name, filters, signal, onConnection } = options;
  let lastEventId: string | undefined;
  let tail: number | undefined = TAIL;
  let pauseMs = RETRY_MS.first;
  while (!signal.aborted) {
    let error = new Error('the connection was lost');
    try {
      const query = { ...filters, tail, lastEventId };
      for await (const event of eventsOf(`/v1/streams/${name}`, query, signal)) {
        if (signal.aborted) return;
        deliver(event, options);
        lastEventId = event.id ?? lastEventId;
        pauseMs = RETRY_MS.first;
      }
    } catch (thrown) {
      error = thrown as Error;
    }
    if (signal.aborted) return;
    if (error instanceof ApiError && FINAL_STATUSES.includes(error.status)) {
      return onConnection({ state: 'refused', error });
    }
    if (error instanceof ApiError && error.code === 'CURSOR_EXPIRED') {
      // A tail could repeat what is shown already.
      [lastEventId, tail] = [undefined, undefined];
      options.onGap();
    }
    onConnection({ state: 'reconnecting', error });
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
    pauseMs = Math.min(pauseMs * 2, RETRY_MS.longest);
  }
}
