import { sql } from 'kysely';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import { eventAgeOf } from '../../model/audit/retention-rules.ts';
import { newestFirst } from '../../runtime/store/newest-first.ts';
import type { Store } from '../../runtime/store/store.ts';
import { type SweepContext, sweepTable } from '../../runtime/store/sweep.ts';
import type { EventRow } from './rows.ts';

export interface EventFilter {
  /** Undefined means all tenants. */
  readonly tenants: readonly string[] | undefined;
  readonly namespace?: string | undefined;
  readonly key?: string | undefined;
  readonly stateMachine?: string | undefined;
  readonly state?: string | undefined;
  readonly status?: 'open' | 'ended' | undefined;
  readonly limit: number;
  readonly cursor?: string | undefined;
}

/** The newest first. */
export async function listEvents(
  { db }: Store,
  filter: EventFilter,
): Promise<{ rows: EventRow[]; next: string | null }> {
  const { tenants, namespace, key, state, status, limit, cursor } = filter;
  let query = db
    .selectFrom('events')
    .selectAll()
    .where((eb) => eb.and({ namespace, key, state, state_machine: filter.stateMachine }));
  if (tenants) query = query.where('tenant_hash', 'in', ['', ...tenants.map(hashOfTenant)]);
  if (status) query = query.where('ended_at', status === 'open' ? 'is' : 'is not', null);
  return newestFirst(query, { limit, cursor });
}

/** Removes the events that ended longer ago than their Retention allows. Open events are kept. */
export async function sweepEvents(sweep: SweepContext, now: number): Promise<void> {
  const { content } = sweep;
  if (!content) return;
  const ruled = content.retentions.flatMap(({ tenant, events }) =>
    tenant && events ? [tenant] : [],
  );
  const ofOthers = sql`tenant_hash not in (${sql.join(['', ...ruled.map(hashOfTenant)])})`;
  for (const tenant of [undefined, ...ruled]) {
    const whose = tenant === undefined ? ofOthers : sql`tenant_hash = ${hashOfTenant(tenant)}`;
    const cutoff = now - eventAgeOf(content, tenant);
    await sweepTable(sweep, 'events', sql`ended_at <= ${cutoff} and ${whose}`);
  }
}
