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

const BILLIONTH = toUnits(1e-9);

const timeOf = (id: string): number => Number.parseInt(id.slice(0, 8) + id.slice(9, 13), 16);

export const mayBeDecisionId = (id: string, now: number): boolean =>
  DECISION_ID.test(id) && timeOf(id) <= now + CLOCK_SKEW_MS;

/** The same as `toUnits`, and far quicker for a cost of up to nine places. */
function unitsOf(cost: number): bigint {
  const billionths = Math.round(cost * 1e9);
  const isExact = billionths < 1e15 && billionths / 1e9 === cost;
  return isExact ? BigInt(billionths) * BILLIONTH : toUnits(cost);
}

function addCharge(sheets: Sheets, charge: Charge, sign: 1 | -1 = 1): void {
  const [cost, timeMs, , tenantKey, tenant, agent, model] = charge;
  if (cost === 0) return;
  const units = sign > 0 ? unitsOf(cost) : -unitsOf(cost);
  const { totals, spenders } = sheets.of(timeMs, tenantKey);
  totals.charge(SPENT, sign, units);
  if (tenant !== null) spenders.charge(SPENDER_MARKS.tenant + tenant, sign, units);
  if (agent !== null) spenders.charge(SPENDER_MARKS.agent + agent, sign, units);
  if (model !== null) spenders.charge(SPENDER_MARKS.model + model, sign, units);
}

/** A settlement stands by itself while no estimate is known, since the call may have had none. */
function chargesOf({ made, state, approved, settled = [] }: Call): readonly Charge[] {
  if (!made) return settled;
  if (state === 'refused' || (state === 'held' && !approved)) return [];
  const own = settled.find((one) => one[OWNER] === made[OWNER]);
  return [own ? (made.with(0, own[0]) as unknown as Charge) : made];
}

function withNews(known: Call | undefined, news: CallNews): Call {
  const { made, state, approved, settlement } = news;
  if (made && !known) return { expiresAt: news.expiresAt, made, state };
  const call = known ?? { expiresAt: news.expiresAt };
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
    const name = bucketOf(id);
    const bucket = buckets.get(name) ?? new Map<string, Call>();
    const known = bucket.get(id);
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
    const call = withNews(known, one);
    if (known) for (const charge of chargesOf(known)) addCharge(sheets, charge, -1);
    for (const charge of chargesOf(call)) addCharge(sheets, charge);
    bucket.set(id, call);
    buckets.set(name, bucket);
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
    const call = buckets.get(bucketOf(id))?.get(id);
    if (call?.made) call.made = nameless(call.made);
    if (call?.settled) call.settled = call.settled.map(nameless);
  }
  await writeBuckets(tx, buckets);
}
