import { type Static, Type } from '@sinclair/typebox';
import { formatTimestamp } from '../../base/timestamp.ts';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import { ALERT_LEVELS } from '../../model/notifications/alert.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { fields, oneOf, timestamp } from '../../model/validation/fields.ts';
import { newestFirst } from '../../runtime/store/newest-first.ts';
import type { Dependencies } from '../dependencies.ts';
import { type LiveAlert, openAlert } from './live-alert.ts';
import { piiIn } from './masking.ts';

export const ListedAlertSchema = fields(
  {
    fingerprint: Type.String(),
    tenant: Type.String(),
    source: oneOf(['report', 'alertmanager']),
    phase: oneOf(['onset', 'ramp', 'sustained']),
    level: oneOf(ALERT_LEVELS),
    title: Type.String({ description: 'The title of the latest occurrence.' }),
    service: Type.Optional(Type.String()),
    environment: Type.Optional(Type.String()),
    tags: Type.Array(Type.String()),
    count: Type.Integer(),
    heldBack: Type.Integer({ description: 'Occurrences since the last message.' }),
    peakRate: Type.Number({ description: 'Occurrences a second, in the busiest minute.' }),
    firstSeenAt: timestamp(),
    lastSeenAt: timestamp(),
  },
  { title: 'LiveAlert', description: 'An alert that has not resolved.' },
);

type ListedAlert = Static<typeof ListedAlertSchema>;

interface Query {
  /** Undefined means all tenants. */
  readonly tenants: readonly string[] | undefined;
  readonly limit: number;
  readonly cursor?: string | undefined;
}

/** A live alert has not passed the policies, so what their `pii` checks find is masked here. */
function titleOf(live: LiveAlert, content: SnapshotContent): string {
  const { title } = live.episode.latest;
  return piiIn(live, content)?.mask(title) ?? title;
}

function listed(live: LiveAlert, content: SnapshotContent): ListedAlert {
  const { tenant, awaitsWord, episode } = live;
  const { fingerprint, phase, count, peakRate } = episode;
  const { level, service, environment, tags } = episode.latest;
  return {
    ...{ fingerprint, tenant, phase, level, service, environment, count, peakRate },
    title: titleOf(live, content),
    source: awaitsWord ? 'alertmanager' : 'report',
    tags: [...tags],
    heldBack: count - episode.toldCount,
    firstSeenAt: formatTimestamp(episode.firstMs),
    lastSeenAt: formatTimestamp(episode.lastMs),
  };
}

export async function listAlerts(
  { store, cipher }: Dependencies<'store' | 'cipher'>,
  content: SnapshotContent,
  query: Query,
): Promise<{ items: ListedAlert[]; next: string | null }> {
  const all = store.db.selectFrom('alerts').selectAll();
  const hashes = query.tenants?.map(hashOfTenant);
  const wanted = hashes ? all.where('tenant_hash', 'in', ['', ...hashes]) : all;
  const { rows, next } = await newestFirst(wanted, query);
  return { items: rows.map((row) => listed(openAlert(cipher, row), content)), next };
}
