import { compareText } from '../../../base/compare-text.ts';
import type { ChainCounts, DecisionInsights } from '../../../model/insights/insights.ts';
import type { Verdict } from '../../../model/policy/decision.ts';
import type { EntryPoint } from '../../../model/schema/policy.ts';
import type { SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import type { Tally } from '../tally.ts';
import { releasesIn } from './changes.ts';
import type { Reading } from './reading.ts';

type DecisionCounts = DecisionInsights['totals'];

export function decisionCountsOf(totals: Tally): DecisionCounts {
  const counts: DecisionCounts = {
    total: 0,
    allow: 0,
    warn: 0,
    require_approval: 0,
    block: 0,
    outcomes: [],
  };
  for (const name of [...totals.cells.keys()].sort()) {
    const [entry, outcome, verdict] = name.split(' ') as [EntryPoint, string?, (Verdict | 'none')?];
    if (!outcome || !verdict) continue;
    const count = totals.countOf(name);
    counts.total += count;
    if (verdict !== 'none') counts[verdict] += count;
    counts.outcomes.push({ entry, outcome, verdict: verdict === 'none' ? null : verdict, count });
  }
  return counts;
}

function chainsOf(tally: Tally): ChainCounts[] {
  const chains = new Map<string, ChainCounts>();
  const byCount = (one: string, other: string): number =>
    tally.countOf(other) - tally.countOf(one) || compareText(one, other);
  for (const name of [...tally.cells.keys()].sort(byCount)) {
    const [chain = '', policy] = name.split(' ');
    const counts = chains.get(chain) ?? { chain: chain || null, runs: 0, stops: [] };
    counts.runs += tally.countOf(name);
    if (policy) counts.stops.push({ policy, count: tally.countOf(name) });
    chains.set(chain, counts);
  }
  return [...chains.values()].sort((one, other) => other.runs - one.runs);
}

export async function decisionInsights(
  reading: Reading,
  { settings }: SnapshotContent,
): Promise<DecisionInsights> {
  const { coverage, sum, steps } = await reading.totals();
  return {
    ...coverage,
    interval: reading.interval,
    series: steps.map(([at, tally]) => ({ at, ...decisionCountsOf(tally) })),
    totals: decisionCountsOf(sum),
    chains: chainsOf(await reading.sum('chains')),
    releases: await releasesIn(reading),
    trail: settings.audit.decisions,
  };
}
