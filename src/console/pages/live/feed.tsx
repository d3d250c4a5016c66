import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { AuditRecord } from '../../../evidence/record.ts';
import type { Query } from '../../api/client.ts';
import {
  Badge,
  Button,
  Card,
  count,
  Empty,
  Failure,
  Loading,
  Notice,
  sentence,
  type Tone,
} from '../../ui/index.ts';
import { RecordDialog } from '../record/dialog.tsx';
import { recordSummary } from '../record/summary.ts';
import type { FeedEntry } from './backlog.ts';
import type { StreamConnection } from './follow.ts';
import { Records } from './records.tsx';
import type { Stream } from './streams.ts';
import { type StreamView, useStream } from './use-stream.ts';

const ROWS = { moving: 50, step: 200 };

const CONNECTIONS: Readonly<Record<StreamConnection['state'], readonly [Tone, string]>> = {
  connecting: ['neutral', 'Connecting'],
  live: ['good', 'Connected'],
  waiting: ['warn', 'Waiting for the database'],
  reconnecting: ['warn', 'Reconnecting'],
  refused: ['bad', 'Disconnected'],
};

interface FeedProps {
  readonly stream: Stream;
  readonly filters: Query;
  readonly search: string;
}

function matching(entries: readonly FeedEntry[], search: string): readonly FeedEntry[] {
  const wanted = search.trim().toLowerCase();
  if (!wanted) return entries;
  return entries.filter(({ record }) => {
    const { action, outcome, actorId, tenant, entityId } = record;
    const text = [recordSummary(record), action, outcome, actorId, tenant, entityId].join(' ');
    return text.toLowerCase().includes(wanted);
  });
}

/** Pausing holds the list still. The stream goes on, so nothing has to catch up afterwards. */
export function Feed({ stream, filters, search }: FeedProps): VNode {
  const latest = useStream(stream.name, filters);
  const [pausedRows, setPausedRows] = useState<number>();
  const [opened, setOpened] = useState<AuditRecord>();
  const isPaused = pausedRows !== undefined;
  const shown = useRef(latest);
  if (!isPaused && !opened) shown.current = latest;

  const found = matching(shown.current.entries, search);
  const rows = found.slice(0, pausedRows ?? ROWS.moving);
  const [tone, state] = CONNECTIONS[latest.connection.state];
  const unseen = latest.received - shown.current.received;
  return (
    <Card>
      <div class="row spread">
        <div class="row">
          <span role="status">
            <Badge tone={tone}>{state}</Badge>
          </span>
          {isPaused && (
            <Badge tone="info" icon="pause">
              Paused, {count(unseen)} new
            </Badge>
          )}
          <span class="muted">{count(latest.received, 'record')} received</span>
        </div>
        <Button
          icon={isPaused ? 'play' : 'pause'}
          onClick={() => setPausedRows(isPaused ? undefined : ROWS.moving)}
        >
          {isPaused ? 'Resume' : 'Pause'}
        </Button>
      </div>
      <ConnectionNotice view={latest} />
      {rows.length > 0 && <Records entries={rows} onOpen={setOpened} />}
      {rows.length === 0 && (
        <NoRecords view={latest} stream={stream} filters={filters} search={search} />
      )}
      {found.length > rows.length && (
        <div class="row spread live-more">
          <span class="muted">
            The newest {count(rows.length)} of {count(found.length)} kept. Audit has them all.
          </span>
          <Button onClick={() => setPausedRows(rows.length + ROWS.step)}>Show older</Button>
        </div>
      )}
      {opened && <RecordDialog record={opened} onClose={() => setOpened(undefined)} />}
    </Card>
  );
}

function ConnectionNotice({ view: { connection, hasGap } }: { readonly view: StreamView }): VNode {
  const { state, error } = connection;
  return (
    <>
      {state === 'refused' && <Failure title="The node refused this stream" error={error} />}
      {state === 'reconnecting' && error && (
        <Notice tone="warn">
          {sentence(error.message)} The stream will go on where it stopped.
        </Notice>
      )}
      {hasGap && (
        <Notice tone="warn" title="Some records may be missing here">
          The node could not resume the stream, so it started again from the present. Audit has them
          all.
        </Notice>
      )}
    </>
  );
}

function NoRecords({
  view,
  stream,
  filters,
  search,
}: FeedProps & { readonly view: StreamView }): VNode | null {
  if (view.connection.state === 'connecting') return <Loading what="the stream" />;
  if (view.connection.state !== 'live') return null;
  if (search || Object.values(filters).some(Boolean)) {
    return (
      <Empty icon="search" title="No record matches yet">
        Filters match whole values, letter case included. A rare record can take a while to find.
      </Empty>
    );
  }
  return (
    <Empty icon="live" title="Nothing yet">
      {stream.whenEmpty}
    </Empty>
  );
}
