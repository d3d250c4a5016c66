// What is known of each call that costs something. The news of a call may come from several nodes
// in any order, so each piece changes the sums by the difference that it makes to the call.

import { CLOCK_SKEW_MS } from '../../engine/state/cells.ts';
import { toUnits } from '../../engine/state/decimal.ts';
import { LIMITS } from '../../model/limits.ts';
import type { Transaction } from '../store/store.ts';
import { bucketOf, readBuckets, writeBuckets } from './call-rows.ts';
import { INSIGHT_LIMITS } from './limits.ts';
import { OVERFLOW, type Sheets, SPENDER_MARKS, SPENT } from './tally.ts';

/** `owner` is the key of the tenant even if that is hidden. A name is null if it is left out. */
export type Charge = readonly [
  cost: number,
  timeMs: number,
  owner: string,
  tenantKey: string,
  tenant: string | null,
  agent: string | null,
  model: string | null,
];

const [TIME, OWNER] = [1, 2] as const;

interface Call {
  /** Until when it can be settled. */
  expiresAt: number;
  made?: Charge;
  /** A `held` call counts once it is approved, and a `refused` one never. */
  state?: 'held' | 'refused' | undefined;
  approved?: true;
  /** The first of each tenant. Only that of the call's own tenant replaces its cost. */
  settled?: Charge[];
}

export interface CallNews extends Omit<Call, 'settled'> {
  /** Of the decision that let the call start. */
  readonly id: string;
  readonly settlement?: Charge;
}

const DECISION_ID = /^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[0-9a-f]{4}-[0-9a-f]{12}$/;
/** More tenants than this have no reason to settle one call. */
const MAX_SETTLEMENTS = 4;

const timeOf = (id: string): number => Number.parseInt(id.slice(0, 8) + id.slice(9, 13), 16);

export const mayBeDecisionId = (id: string, now: number): boolean =>
  DECISION_ID.test(id) && timeOf(id) <= now + CLOCK_SKEW_MS;

export function addCharge(sheets: Sheets, charge: Charge, sign: 1 | -1 = 1): void {
  const [cost, timeMs, , tenantKey, tenant, agent, model] = charge;
  if (cost === 0) return;
  const cell = [sign, sign > 0 ? toUnits(cost) : -toUnits(cost)];
  const { totals, spenders } = sheets.of(timeMs, tenantKey);
  totals.add(SPENT, cell);
  if (tenant !== null) spenders.add(SPENDER_MARKS.tenant + tenant, cell);
  if (agent !== null) spenders.add(SPENDER_MARKS.agent + agent, cell);
  if (model !== null) spenders.add(SPENDER_MARKS.model + model, cell);
}

/** A settlement stands by itself while no estimate is known, since the call may have had none. */
function chargesOf({ made, state, approved, settled = [] }: Call): readonly Charge[] {
  if (!made) return settled;
  if (state === 'refused' || (state === 'held' && !approved)) return [];
  const own = settled.find((one) => one[OWNER] === made[OWNER]);
  return [own ? (made.with(0, own[0]) as unknown as Charge) : made];
}

function withNews(call: Call, news: CallNews): Call {
  const { made, state, approved, settlement } = news;
  const expiresAt = Math.max(call.expiresAt, news.expiresAt);
  if (made) return { ...call, expiresAt, made, state };
  if (!settlement) return { ...call, expiresAt, approved };
  const { settled = [] } = call;
  const isFirst = !settled.some((one) => one[OWNER] === settlement[OWNER]);
  return isFirst && settled.length < MAX_SETTLEMENTS
    ? { ...call, settled: [...settled, settlement] }
    : call;
}

/** Stores the news, and adds what it changes to `sheets`. */
export async function applyNews(
  tx: Transaction,
  news: readonly CallNews[],
  sheets: Sheets,
): Promise<void> {
  const buckets = await readBuckets<Call>(
    tx,
    news.map(({ id }) => id),
  );
  for (const one of news) {
    const { id, settlement } = one;
    const bucket = buckets.get(bucketOf(id)) ?? { calls: {}, size: 0 };
    const known = bucket.calls[id];
    if (known && settlement && settlement[TIME] > known.expiresAt) continue;
    if (!known && settlement) {
      const [, timeMs, , tenantKey] = settlement;
      // Its estimate may have been counted and then forgotten. That stands, as in a budget.
      if (timeOf(id) < timeMs - LIMITS.settlementMs) continue;
      if (bucket.size >= INSIGHT_LIMITS.bucketCalls) {
        sheets.of(timeMs, tenantKey).totals.count(OVERFLOW);
        continue;
      }
    }
    const call = withNews(known ?? { expiresAt: one.expiresAt }, one);
    if (known) for (const charge of chargesOf(known)) addCharge(sheets, charge, -1);
    else bucket.size++;
    for (const charge of chargesOf(call)) addCharge(sheets, charge);
    bucket.calls[id] = call;
    buckets.set(bucketOf(id), bucket);
  }
  await writeBuckets(tx, buckets);
}

export async function eraseCallNames(tx: Transaction, ids: readonly string[]): Promise<void> {
  const buckets = await readBuckets<Call>(tx, ids);
  const nameless = ([cost, timeMs, owner, key]: Charge): Charge => [
    cost,
    timeMs,
    owner,
    key,
    null,
    null,
    null,
  ];
  for (const id of ids) {
    const call = buckets.get(bucketOf(id))?.calls[id];
    if (call?.made) call.made = nameless(call.made);
    if (call?.settled) call.settled = call.settled.map(nameless);
  }
  await writeBuckets(tx, buckets);
}
