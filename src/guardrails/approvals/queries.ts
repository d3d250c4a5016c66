import { sql } from 'kysely';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { ApprovalStatus } from '../../model/guardrails/approval.ts';
import { cursorAt, pastCursor } from '../../runtime/store/newest-first.ts';
import type { Store } from '../../runtime/store/store.ts';
import { type SweepContext, sweepTable } from '../../runtime/store/sweep.ts';
import { APPROVAL_LIMITS } from './limits.ts';
import type { ApprovalRow } from './rows.ts';

export interface ApprovalFilter {
  readonly status?: ApprovalStatus | undefined;
  /** Undefined selects every approval, including those with no tenant. */
  readonly tenants: readonly string[] | undefined;
  readonly limit: number;
  readonly cursor?: string | undefined;
}

export function findApproval({ db }: Store, id: string): Promise<ApprovalRow | undefined> {
  return db.selectFrom('approvals').selectAll().where('id', '=', id).executeTakeFirst();
}

function matching({ db }: Store, { status, tenants, cursor }: ApprovalFilter, now: number) {
  let query = db.selectFrom('approvals');
  if (tenants) query = query.where('tenant_hash', 'in', ['', ...tenants.map(hashOfTenant)]);
  if (status === 'expired') {
    query = query.where('status', 'in', ['pending', 'expired']);
    query = query.where((eb) => eb('status', '=', status).or('expires_at', '<=', now));
  } else if (status) query = query.where('status', '=', status);
  if (status === 'pending') query = query.where('expires_at', '>', now);
  if (cursor === undefined) return query;
  return query.where(pastCursor(cursor, 'created_at', 'approvals'));
}

/** The newest first. Sizes are read first, so that a page of large requests is never loaded. */
export async function listApprovals(
  store: Store,
  filter: ApprovalFilter,
  now: number,
): Promise<{ rows: ApprovalRow[]; next: string | null }> {
  const newestFirst = matching(store, filter, now)
    .orderBy('created_at', 'desc')
    .orderBy('id', 'desc');
  const found = await newestFirst
    .select(['id', 'created_at', sql<number>`octet_length(content)`.as('bytes')])
    .limit(filter.limit + 1)
    .execute();
  let used = 0;
  const page = found.slice(0, filter.limit).filter(({ bytes }) => {
    used += bytes;
    return used - bytes < APPROVAL_LIMITS.pageBytes;
  });
  const last = page.at(-1);
  if (!last) return { rows: [], next: null };
  const ids = page.map(({ id }) => id);
  const rows = await newestFirst.selectAll().where('id', 'in', ids).execute();
  return { rows, next: found.length > page.length ? cursorAt(last.created_at, last.id) : null };
}

export async function countPending({ db }: Store, now: number): Promise<number> {
  const { count } = await db
    .selectFrom('approvals')
    .select(({ fn }) => fn.countAll<number>().as('count'))
    .where('status', '=', 'pending')
    .where('expires_at', '>', now)
    .executeTakeFirstOrThrow();
  return count;
}

export function sweepApprovals(sweep: SweepContext, now: number): Promise<void> {
  return sweepTable(sweep, 'approvals', sql`ended_at <= ${now - APPROVAL_LIMITS.keptMs}`);
}
