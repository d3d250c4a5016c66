import { Component, type VNode } from 'preact';
import type { AuditRecord } from '../../../evidence/record.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import { OutcomeBadge } from '../record/outcome.tsx';
import { recordSummary } from '../record/summary.ts';
import type { FeedEntry } from './backlog.ts';

const CLOCK = new Intl.DateTimeFormat('en-GB', {
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  fractionalSecondDigits: 3,
});
const DAY = new Intl.DateTimeFormat('en-CA');
const LINE_CHARACTERS = 200;

function timeOf({ timestamp }: AuditRecord): string {
  const time = new Date(timestamp);
  return time.toDateString() === new Date().toDateString() ? CLOCK.format(time) : DAY.format(time);
}

interface RowProps {
  readonly record: AuditRecord;
  readonly onOpen: (record: AuditRecord) => void;
}

/** A record never changes, so its row is drawn once. */
class Row extends Component<RowProps> {
  override shouldComponentUpdate(): boolean {
    return false;
  }

  override render({ record, onOpen }: RowProps): VNode {
    const { outcome, tenant, actorId } = record;
    return (
      <li>
        <button type="button" onClick={() => onOpen(record)}>
          <time class="mono muted" dateTime={record.timestamp}>
            {timeOf(record)}
          </time>
          <span>
            <OutcomeBadge of={outcome} />
          </span>
          <code>{record.action}</code>
          <span class="live-summary">
            {escapeInvisible(recordSummary(record).slice(0, LINE_CHARACTERS))}
          </span>
          <span class="muted live-who">
            {escapeInvisible(tenant ? `${actorId} · ${tenant}` : actorId)}
          </span>
        </button>
      </li>
    );
  }
}

export function Records({
  entries,
  onOpen,
}: { readonly entries: readonly FeedEntry[] } & Pick<RowProps, 'onOpen'>): VNode {
  return (
    <ol class="live-records" aria-label="Records, newest first">
      {entries.map(({ number, record }) => (
        <Row key={number} record={record} onOpen={onOpen} />
      ))}
    </ol>
  );
}
