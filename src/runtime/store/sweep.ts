import { type RawBuilder, sql } from 'kysely';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { Store } from './store.ts';
import type { Tables } from './tables.ts';

const SWEEP_ROWS = 200;

type HeldTenants = string[] | 'all';

export interface SweepContext {
  readonly store: Store;
  /** The running snapshot's content. Without it the holds are unknown, so nothing is removed. */
  readonly content: SnapshotContent | undefined;
  readonly signal: AbortSignal;
}

/** The hashes of the tenants whose rows no sweep may remove. */
export function heldTenants({ settings, retentions }: SnapshotContent): HeldTenants {
  const holds = retentions.filter(({ hold }) => hold);
  const held = holds.flatMap(({ tenant }) => (tenant === undefined ? [] : [hashOfTenant(tenant)]));
  return settings.compliance || held.length < holds.length ? 'all' : held;
}

/** Another node may have applied a hold that this one has not seen yet. */
export async function heldByAnyNode({ db }: Store, content: SnapshotContent): Promise<HeldTenants> {
  const rows = await db.selectFrom('fleet_nodes').select('holds').distinct().execute();
  const all = [
    heldTenants(content),
    ...rows.map(({ holds }): HeldTenants => JSON.parse(holds ?? '[]')),
  ];
  return all.includes('all') ? 'all' : [...new Set(all.flat())];
}

/** Removes old rows a few at a time, unless a hold or a compliance mode keeps them. */
export async function sweepTable(
  { store, content, signal }: SweepContext,
  name: keyof Tables,
  isOld: RawBuilder<unknown>,
): Promise<void> {
  const held = content ? await heldByAnyNode(store, content) : 'all';
  if (held === 'all') return;
  const table = sql.table(name);
  // A row with no tenant has null or an empty hash.
  const isFree =
    held.length === 0 ? sql`true` : sql`coalesce(tenant_hash, '') not in (${sql.join(held)})`;
  const rowId = sql.raw(store.dialect === 'sqlite' ? 'rowid' : 'ctid');
  const batch = sql`select ${rowId} from ${table} where (${isOld}) and ${isFree} limit ${SWEEP_ROWS}`;
  const chosen = store.dialect === 'sqlite' ? sql`in (${batch})` : sql`= any(array(${batch}))`;
  // `isOld` is repeated so that it is checked again on a row that has changed in the meantime.
  const removal = sql`delete from ${table} where ${rowId} ${chosen} and (${isOld})`;
  while (!signal.aborted) {
    if (Number((await removal.execute(store.db)).numAffectedRows) < SWEEP_ROWS) return;
  }
}
