// Reads the stored counts of a range, and shapes the answers of the insights routes.

import { DAY_MS, HOUR_MS } from '../../../base/duration.ts';
import { invalidField } from '../../../base/errors.ts';
import { yieldToRequests } from '../../../base/event-loop.ts';
import { formatTimestamp } from '../../../base/timestamp.ts';
import type { Interval, PolicyInsights } from '../../../model/insights/insights.ts';
import type { Store } from '../../store/store.ts';
import { oldestDayAt, oldestHourAt } from '../forget.ts';
import { ALL_TENANTS, OTHER_TENANTS, tenantKeyOf } from '../names.ts';
import { dayOf, hourOf, type Kind, OVERFLOW, Tally } from '../tally.ts';

const LONGEST_IN_HOURS_MS = 7 * DAY_MS;
/** Totals are small. One hour of any other kind may take milliseconds to add up. */
const TOTALS_AT_ONCE = 48;

export interface InsightQuery {
  readonly fromMs: number | undefined;
  readonly toMs: number | undefined;
  readonly interval?: Interval | undefined;
  /** Undefined is all of them, with what has no tenant. */
  readonly tenants: readonly string[] | undefined;
  /** Whether the reader may see every tenant, whichever it asked for. */
  readonly seesAll: boolean;
}

export type Coverage = Pick<PolicyInsights, 'from' | 'to' | 'countedSince' | 'overflow'>;

export interface Totals {
  readonly coverage: Coverage;
  readonly sum: Tally;
  readonly steps: readonly (readonly [at: string, Tally])[];
}

/** The counts that one query covers. */
export class Reading {
  readonly store: Store;
  readonly query: InsightQuery;
  readonly fromMs: number;
  readonly toMs: number;
  readonly interval: Interval;
  readonly #keys: readonly string[] | undefined;

  constructor(store: Store, query: InsightQuery, now: number) {
    this.store = store;
    this.query = query;
    this.#keys = query.tenants?.map(tenantKeyOf);
    const [oldestHour, end] = [oldestHourAt(now), hourOf(now) + HOUR_MS];
    const kept = (timeMs: number): number => Math.min(Math.max(timeMs, oldestDayAt(now)), end);
    const spanAt = (timeMs: number): number => (timeMs < oldestHour ? DAY_MS : HOUR_MS);
    const to = kept(query.toMs ?? end);
    this.toMs = Math.ceil(to / spanAt(to)) * spanAt(to);
    const from = kept(query.fromMs ?? this.toMs - DAY_MS);
    this.fromMs = Math.floor(from / spanAt(from)) * spanAt(from);
    const hasHours = this.fromMs >= oldestHour;
    if (query.interval === 'hour' && !hasHours) {
      throw invalidField(
        'interval',
        `before ${formatTimestamp(oldestHour)} only days are kept: use interval=day, or a later from`,
      );
    }
    const isShort = hasHours && this.toMs - this.fromMs <= LONGEST_IN_HOURS_MS + HOUR_MS;
    this.interval = query.interval ?? (isShort ? 'hour' : 'day');
  }

  async totals(): Promise<Totals> {
    const stepOf = this.interval === 'hour' ? hourOf : dayOf;
    const stepMs = this.interval === 'hour' ? HOUR_MS : DAY_MS;
    const steps = new Map<number, Tally>();
    for (let at = this.fromMs; at < this.toMs; at = stepOf(at) + stepMs)
      steps.set(stepOf(at), new Tally());
    const sum = new Tally();
    await this.#read('totals', this.#keys ?? [ALL_TENANTS], this.interval, (tally, startMs) => {
      sum.merge(tally);
      steps.get(stepOf(startMs))?.merge(tally);
    });
    let overflow = sum.countOf(OVERFLOW);
    // Any of those may be of the tenant that was asked for, unless an ApiKey names it.
    if (this.#keys && this.query.seesAll) {
      await this.#read('totals', [OTHER_TENANTS], 'day', (tally) => {
        overflow += tally.countOf(OVERFLOW);
      });
    }
    const [from, to] = [formatTimestamp(this.fromMs), formatTimestamp(this.toMs)];
    return {
      coverage: { from, to, countedSince: await this.#countedSince(), overflow },
      sum,
      steps: Array.from(steps, ([at, tally]) => [formatTimestamp(at), tally]),
    };
  }

  async sum(kind: 'policies' | 'chains'): Promise<Tally> {
    const sum = new Tally();
    await this.#read(kind, this.#keys ?? [ALL_TENANTS], 'day', (tally) => sum.merge(tally));
    return sum;
  }

  /** By the key of each tenant. */
  async spenders(): Promise<Map<string, Tally>> {
    const sums = new Map<string, Tally>();
    await this.#read('spenders', this.#keys, 'day', (tally, _, key) => {
      sums.set(key, sums.get(key)?.merge(tally) ?? tally);
    });
    return sums;
  }

  /** With the interval `day`, hours are read only for the ends of the range. */
  async #read(
    kind: Kind,
    keys: readonly string[] | undefined,
    interval: Interval,
    take: (tally: Tally, startMs: number, tenantKey: string) => void,
  ): Promise<void> {
    if (keys?.length === 0) return;
    const [hours, days]: [number[], number[]] = [[], []];
    for (let at = this.fromMs; at < this.toMs; ) {
      const isDay = interval === 'day' && at === dayOf(at) && at + DAY_MS <= this.toMs;
      (isDay ? days : hours).push(at);
      at += isDay ? DAY_MS : HOUR_MS;
    }
    const atOnce = kind === 'totals' && keys?.length === 1 ? TOTALS_AT_ONCE : 1;
    for (const [spanMs, starts] of [
      [HOUR_MS, hours],
      [DAY_MS, days],
    ] as const) {
      while (starts.length > 0) {
        const ofKind = this.store.db
          .selectFrom('insight_counts')
          .select(['start_ms', 'tenant_key', 'counts'])
          .where('span_ms', '=', spanMs)
          .where('start_ms', 'in', starts.splice(0, atOnce))
          .where('kind', '=', kind);
        const rows = await (keys ? ofKind.where('tenant_key', 'in', keys) : ofKind).execute();
        for (const row of rows) take(Tally.parse(row.counts), row.start_ms, row.tenant_key);
        await yieldToRequests();
      }
    }
  }

  async #countedSince(): Promise<string | null> {
    const oldest = async (spanMs: number): Promise<number | undefined> => {
      const rows = this.store.db.selectFrom('insight_counts').select('start_ms');
      const own = rows.where('tenant_key', '=', ALL_TENANTS).where('span_ms', '=', spanMs);
      return (await own.orderBy('start_ms').limit(1).executeTakeFirst())?.start_ms;
    };
    const [day, hour] = [await oldest(DAY_MS), await oldest(HOUR_MS)];
    if (day === undefined) return null;
    return formatTimestamp(hour !== undefined && dayOf(hour) === day ? hour : day);
  }
}
