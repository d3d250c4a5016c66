// Lists runs, newest first. A run's chain and tags are sealed with the rest of it, so those two
// filters open the runs, a bounded number for each page.

import { sql } from 'kysely';
import { yieldToRequests } from '../../base/event-loop.ts';
import { MODERATION_STATUSES, type Moderation } from '../../model/guardrails/moderation.ts';
import { firstBatch } from '../../runtime/audit/limits.ts';
import { cursorAt, pastCursor } from '../../runtime/store/newest-first.ts';
import type { Store } from '../../runtime/store/store.ts';
import { isPermanent, unreadableModeration } from './give-up.ts';
import { type ModerationRow, type ModerationRows, tenantHashOf } from './rows.ts';

export interface ModerationQuery {
  readonly status?: Moderation['status'] | undefined;
  readonly chain?: string | undefined;
  readonly tag?: string | undefined;
  /** Undefined means all, including runs with no tenant. */
  readonly tenants: readonly string[] | undefined;
  readonly limit: number;
  readonly cursor?: string | undefined;
}

export interface ModerationPage {
  readonly items: Moderation[];
  readonly next: string | null;
}

interface RunKey {
  readonly id: string;
  readonly listed_at: number;
  readonly bytes: number;
}

const BATCH_RUNS = 200;
const BATCH_BYTES = 1024 * 1024;
const MAX_BATCHES = 100;
const MAX_PAGE_BYTES = 4 * 1024 * 1024;

/** A page is short if its runs are large, or if 20,000 were searched without filling it. */
export async function listModerations(
  { db }: Store,
  rows: ModerationRows,
  query: ModerationQuery,
): Promise<ModerationPage> {
  const items: Moderation[] = [];
  let { cursor } = query;
  let bytes = 0;
  for (let batches = 0; batches < MAX_BATCHES; batches++) {
    await yieldToRequests();
    const keys = firstBatch(await nextKeys(db, query, cursor), BATCH_BYTES);
    if (keys.length === 0) return { items, next: null };
    const stored = await rows.findAll(db, keys);
    for (const key of keys) {
      const row = stored.get(key.id);
      const run = row && openIfMatching(rows, row, query);
      if (run) {
        if (items.length === query.limit || bytes >= MAX_PAGE_BYTES) {
          return { items, next: cursor ?? null };
        }
        items.push(run);
        bytes += key.bytes;
      }
      cursor = cursorAt(key.listed_at, key.id);
    }
  }
  return { items, next: cursor ?? null };
}

/** A run that cannot be opened may be of any chain and tag, so it is listed, with the cause. */
function openIfMatching(
  rows: ModerationRows,
  row: ModerationRow,
  { status, chain, tag, tenants }: ModerationQuery,
): Moderation | undefined {
  if (status !== undefined && row.status !== status) return undefined;
  try {
    const run = rows.viewOf(row, tenants);
    const hasTag = tag === undefined || run.tags.includes(tag);
    return hasTag && (chain === undefined || run.chain === chain) ? run : undefined;
  } catch (error) {
    if (!isPermanent(error)) throw error;
    return unreadableModeration(row, error);
  }
}

/** The indexes are in order within a status, so each has a query of its own. */
async function nextKeys(
  db: Store['db'],
  { status, tenants }: ModerationQuery,
  cursor: string | undefined,
): Promise<RunKey[]> {
  let runs = sql`select id, listed_at, bytes from (select id, status, tenant_hash,
    coalesce(created_at, changed_at) as listed_at, octet_length(state) as bytes from moderations
  ) as runs where true`;
  if (cursor !== undefined) {
    // SQLite does not seek in an index of an expression by a pair of values.
    runs = sql`${runs} and ${pastCursor(cursor, 'listed_at', 'moderations')}
      and listed_at <= ${Number.parseInt(cursor, 10)}`;
  }
  if (tenants?.length === 0) return [];
  if (tenants) runs = sql`${runs} and tenant_hash in (${sql.join(tenants.map(tenantHashOf))})`;
  const newest = sql`order by listed_at desc, id desc limit ${BATCH_RUNS}`;
  const ofEach = (status ? [status] : MODERATION_STATUSES).map(
    (one) => sql`select * from (${runs} and status = ${one} ${newest}) as one`,
  );
  const all = sql<RunKey>`${sql.join(ofEach, sql` union all `)} ${newest}`;
  return (await all.execute(db)).rows;
}
