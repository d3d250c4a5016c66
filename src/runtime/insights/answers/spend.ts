import { fromUnits } from '../../../engine/state/decimal.ts';
import type { SpendInsights } from '../../../model/insights/insights.ts';
import type { SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { INSIGHT_LIMITS } from '../limits.ts';
import { type Cell, SPENT, Tally } from '../tally.ts';
import { budgetsOf } from './budgets.ts';
import type { Reading } from './reading.ts';
import { type Spender, spendersIn } from './spenders.ts';

function spentOf([calls = 0, units = 0n]: Cell = []): SpendInsights['totals'] {
  // An erasure can take away an estimate whose settlement is still to come.
  const cost = Math.min(Math.max(0, fromUnits(units as bigint)), Number.MAX_VALUE);
  return { cost, calls: Math.max(0, Number(calls)) };
}

export async function spendInsights(
  reading: Reading,
  content: SnapshotContent,
  now: number,
): Promise<SpendInsights> {
  const { coverage, sum, steps } = await reading.totals();
  const total = sum.cells.get(SPENT) ?? [0, 0n];
  const byTenant = await reading.spenders();
  const all = new Tally();
  for (const tally of byTenant.values()) all.merge(tally);
  const list = (what: Spender['what']) => {
    const top = spendersIn(all, what).slice(0, INSIGHT_LIMITS.listed);
    let [calls, units] = total as [number, bigint];
    for (const one of top) [calls, units] = [calls - one.calls, units - one.units];
    const items = top.map((one) => ({
      name: one.name || null,
      ...spentOf([one.calls, one.units]),
    }));
    return { items, other: spentOf([calls, units]) };
  };
  const [agents, models, tenants] = [list('agent'), list('model'), list('tenant')];
  return {
    ...coverage,
    interval: reading.interval,
    series: steps.map(([at, { cells }]) => ({ at, ...spentOf(cells.get(SPENT)) })),
    totals: spentOf(total),
    byAgent: agents.items,
    byModel: models.items,
    byTenant: tenants.items,
    other: { byAgent: agents.other, byModel: models.other, byTenant: tenants.other },
    budgets: await budgetsOf(reading, content, [...byTenant.values()], now),
  };
}
