import { useEffect, useState } from 'preact/hooks';
import type { Query } from '../../api/client.ts';
import { Backlog, type FeedEntry } from './backlog.ts';
import { follow, type StreamConnection } from './follow.ts';

/** However fast records come, the page is drawn no more often than this. */
const DRAW_MS = 250;

export interface StreamView {
  readonly connection: StreamConnection;
  readonly entries: readonly FeedEntry[];
  readonly received: number;
  readonly hasGap: boolean;
}

const OPENING: StreamView = {
  connection: { state: 'connecting' },
  entries: [],
  received: 0,
  hasGap: false,
};

/** Follows one stream for the life of the component. */
export function useStream(name: string, filters: Query): StreamView {
  const [view, setView] = useState(OPENING);
  useEffect(() => {
    const stop = new AbortController();
    const backlog = new Backlog();
    let { connection, hasGap } = OPENING;
    let timer: number | undefined;
    const draw = (): void => {
      timer = undefined;
      setView({ connection, hasGap, entries: backlog.newestFirst(), received: backlog.received });
    };
    const drawSoon = (): void => {
      timer ??= window.setTimeout(draw, DRAW_MS);
    };
    void follow({
      name,
      filters,
      signal: stop.signal,
      onRecord: (record, size) => {
        backlog.add(record, size);
        // Records flow again long before the heartbeat that would say so.
        if (connection.state === 'waiting') connection = { state: 'live' };
        drawSoon();
      },
      onConnection: (latest) => {
        connection = latest;
        drawSoon();
      },
      onGap: () => {
        hasGap = true;
      },
    });
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, []);
  return view;
}
