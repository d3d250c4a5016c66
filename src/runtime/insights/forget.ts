// Removes counts: those that are old, and those that a Retention erases. The sums over all tenants
// name nobody, so they outlive an erasure.

import { sql } from 'kysely';
import { DAY_MS, HOUR_MS } from '../../base/duration.ts';
import { yieldToRequests } from '../../base/event-loop.ts';
import type { AuditRecord } from '../../evidence/record.ts';
import { erasureAgesOf } from '../../model/audit/retention-rules.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { Store, Transaction } from '../store/store.ts';
import { heldByAnyNode } from '../store/sweep.ts';
import { forgetCalls } from './call-rows.ts';
import { eraseCallNames } from './calls.ts';
import { type CountRow, ERASED, lockCounts, writeRows } from './count-rows.ts';
import { INSIGHT_LIMITS } from './limits.ts';
import { ALL_TENANTS, keyOfHash, OTHER_TENANTS, tenantKeyOf } from './names.ts';
import { dayOf, hourOf, KINDS, type Kind, Tally } from './tally.ts';

const ERASED_AT_ONCE = 50;

/** Hours go a whole day at a time, so that a day has all of its hours or none. */
export const oldestHourAt = (now: number): number => dayOf(now - INSIGHT_LIMITS.keepHoursMs);
export const oldestDayAt = (now: number): number => dayOf(now - INSIGHT_LIMITS.keepDaysMs);

export async function sweepInsights(
  store: Store,
  content: SnapshotContent | undefined,
  now: number,
): Promise<void> {
  await forgetOld(store, now);
  if (content) await eraseDueInsights(store, content, now);
}

async function forgetOld(store: Store, now: number): Promise<void> {
  const { db } = store;
  for (const [spanMs, oldest] of [
    [HOUR_MS, oldestHourAt(now)],
    [DAY_MS, oldestDayAt(now)],
  ] as const) {
    const old = db
      .selectFrom('insight_counts')
      .where('span_ms', '=', spanMs)
      .where('start_ms', '<', oldest);
    for (const { start_ms } of await old.select('start_ms').distinct().execute()) {
      await db
        .deleteFrom('insight_counts')
        .where('span_ms', '=', spanMs)
        .where('start_ms', '=', start_ms)
        .execute();
      await yieldToRequests();
    }
  }
  // The news of a call can be late by as long as a node was cut off from the database.
  const forgetSome = async (tx: Transaction): Promise<boolean> => {
    await lockCounts(tx);
    return forgetCalls(tx, Math.floor(now) - HOUR_MS);
  };
  while (await store.transaction(forgetSome)) await yieldToRequests();
  await db.deleteFrom('insight_writers').where('written_at', '<', oldestHourAt(now)).execute();
}

/** Removes a tenant's hour as soon as its start has reached the age of `erase.after`. */
export async function eraseDueInsights(
  store: Store,
  content: SnapshotContent,
  now: number,
): Promise<void> {
  if (!content.retentions.some(({ erase }) => erase?.after)) return;
  const held = await heldByAnyNode(store, content);
  if (held === 'all') return;
  const ageOf = erasureAgesOf(content);
  const ruled = content.retentions.flatMap(({ tenant }) => tenant ?? []);
  const ages = new Map(ruled.map((tenant) => [tenantKeyOf(tenant), ageOf(tenant)]));
  for (const hash of held) ages.set(keyOfHash(hash), undefined);
  for (const ageMs of new Set([ageOf(null), ...ages.values()])) {
    if (ageMs === undefined) continue;
    const keysOf = (isOfAge: boolean): string[] =>
      [...ages.keys()].filter((key) => (ages.get(key) === ageMs) === isOfAge);
    const whose =
      ageMs === ageOf(null)
        ? sql`tenant_key not in (${sql.join([ALL_TENANTS, OTHER_TENANTS, ...keysOf(false)])})`
        : sql`tenant_key in (${sql.join(keysOf(true))})`;
    const dueMs = Math.floor(now - ageMs);
    // A day that is partly due is made again from the hours that are not, if it still has them.
    const dueDayMs = dueMs < oldestHourAt(now) ? dueMs : dueMs - DAY_MS;
    const due = sql<{ key: string; start: number }>`
      select tenant_key as key, start_ms as start from insight_counts
      where ${whose} and ((span_ms = ${HOUR_MS} and start_ms <= ${dueMs}) or (span_ms = ${DAY_MS} and start_ms <= ${dueDayMs}))
      limit ${ERASED_AT_ONCE}`;
    for (
      let { rows } = await due.execute(store.db);
      rows.length > 0;
      { rows } = await due.execute(store.db)
    ) {
      await store.transaction(async (tx) => {
        await lockCounts(tx);
        for (const { key, start } of rows) {
          await eraseHours(tx, key, dayOf(start), Math.min(dueMs, dayOf(start) + DAY_MS - 1), [
            ...KINDS,
            ERASED,
          ]);
        }
      });
      await yieldToRequests();
    }
  }
}

/** For records that are being erased: their hours lose the names of their tenants' spenders. */
export async function eraseSpenders(
  tx: Transaction,
  records: readonly AuditRecord[],
): Promise<void> {
  const calls = records.filter(({ action }) => action === 'decision.enforce');
  if (calls.length === 0) return;
  await lockCounts(tx);
  await eraseCallNames(
    tx,
    calls.map(({ entityId }) => entityId),
  );
  const marks = new Map<string, CountRow>();
  for (const { tenant, timestamp } of calls) {
    const [tenantKey, startMs] = [tenantKeyOf(tenant ?? ''), hourOf(Date.parse(timestamp))];
    marks.set(`${startMs} ${tenantKey}`, {
      spanMs: HOUR_MS,
      startMs,
      kind: ERASED,
      tenantKey,
      tally: new Tally(),
    });
  }
  for (const { tenantKey, startMs } of marks.values())
    await eraseHours(tx, tenantKey, startMs, startMs, ['spenders']);
  await writeRows(tx, [...marks.values()]);
}

/** Removes some hours of one day, both ends included, and sums the day up again. */
async function eraseHours(
  tx: Transaction,
  tenantKey: string,
  firstMs: number,
  lastMs: number,
  kinds: readonly CountRow['kind'][],
): Promise<void> {
  const startMs = dayOf(firstMs);
  const rowsOf = (spanMs: number, from: number, to: number) =>
    sql<boolean>`tenant_key = ${tenantKey} and span_ms = ${spanMs} and start_ms between ${from} and ${to} and kind in (${sql.join(kinds)})`;
  await tx
    .deleteFrom('insight_counts')
    .where(rowsOf(HOUR_MS, firstMs, lastMs))
    .execute();
  await tx
    .deleteFrom('insight_counts')
    .where(rowsOf(DAY_MS, startMs, startMs))
    .execute();
  const left = tx
    .selectFrom('insight_counts')
    .where(rowsOf(HOUR_MS, startMs, startMs + DAY_MS - 1));
  const sums = new Map<Kind, Tally>();
  for (const row of await left.select(['kind', 'counts']).where('kind', '!=', ERASED).execute()) {
    const kind = row.kind as Kind;
    sums.set(kind, Tally.parse(row.counts).merge(sums.get(kind) ?? new Tally()));
  }
  await writeRows(
    tx,
    Array.from(sums, ([kind, tally]) => ({ spanMs: DAY_MS, startMs, kind, tenantKey, tally })),
  );
}
