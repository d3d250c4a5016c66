import { compareText } from '../../../base/compare-text.ts';
import { hasRisen } from './chance.ts';
import type { DecisionCounts, PolicyCounts } from './counts.ts';
import { type CanaryRates, formatRate, type PolicyDifference } from './report.ts';
import type { CanaryThresholds } from './thresholds.ts';

export interface BothSides<Value> {
  readonly canary: Value;
  readonly stable: Value;
}

const MAX_REPORTED_POLICIES = 20;
const MAX_POLICIES_IN_REASON = 3;

const MEASURES = [
  { count: 'faults', rate: 'faultRate', limit: 'maxFaultIncrease' },
  { count: 'blocks', rate: 'blockRate', limit: 'maxBlockIncrease' },
] as const;

type Measure = (typeof MEASURES)[number];

export function ratesOf(
  { blocks, faults }: Omit<PolicyCounts, 'policy'>,
  decisions: number,
): CanaryRates {
  const total = decisions || 1;
  return { blocks, faults, blockRate: blocks / total, faultRate: faults / total };
}

const riseOf = ({ canary, stable }: BothSides<CanaryRates>, { rate }: Measure): number =>
  canary[rate] - stable[rate];

function differencesOf({ canary, stable }: BothSides<DecisionCounts>): PolicyDifference[] {
  const before = new Map(stable.policies.map((counts) => [counts.policy, counts]));
  return canary.policies
    .toSorted((one, other) => compareText(one.policy, other.policy))
    .map((counts) => ({
      policy: counts.policy,
      canary: ratesOf(counts, canary.decisions),
      stable: ratesOf(before.get(counts.policy) ?? { blocks: 0, faults: 0 }, stable.decisions),
    }));
}

/** The rates that rose too far, each as a reason, and the policies behind any rise. */
export function compareSides(
  sides: BothSides<DecisionCounts>,
  thresholds: CanaryThresholds,
): { readonly rises: string[]; readonly policies: PolicyDifference[] } {
  const rose = (rates: BothSides<CanaryRates>, { count }: Measure, points: number): boolean => {
    const proportionOf = (side: keyof typeof sides) => {
      const total = sides[side].decisions;
      // A policy can fault twice in one dispatch, if that is rerouted.
      return { hits: Math.min(rates[side][count], total), total };
    };
    return hasRisen(proportionOf('canary'), proportionOf('stable'), points);
  };
  const canary = ratesOf(sides.canary, sides.canary.decisions);
  const stable = ratesOf(sides.stable, sides.stable.decisions);
  const differences = differencesOf(sides);
  const rises: string[] = [];
  const named = new Set<PolicyDifference>();
  for (const measure of MEASURES) {
    const isTooHigh = rose({ canary, stable }, measure, thresholds[measure.limit]);
    const higher = differences
      .filter((one) => riseOf(one, measure) > 0)
      .sort((one, other) => riseOf(other, measure) - riseOf(one, measure));
    const clear = higher.filter((one) => rose(one, measure, 0));
    // A rise may be spread so thinly that no one policy stands out.
    const causes = clear.length === 0 && isTooHigh ? higher : clear;
    for (const cause of causes) named.add(cause);
    if (!isTooHigh) continue;
    const names = causes.slice(0, MAX_POLICIES_IN_REASON).map(({ policy }) => policy);
    const change = `from ${formatRate(stable[measure.rate])} to ${formatRate(canary[measure.rate])}`;
    rises.push(
      `${measure.count} rose ${change}${names.length > 0 ? ` (${names.join(', ')})` : ''}`,
    );
  }
  const largestRise = (one: PolicyDifference): number =>
    Math.max(...MEASURES.map((measure) => riseOf(one, measure)));
  const policies = [...named].sort((one, other) => largestRise(other) - largestRise(one));
  return { rises, policies: policies.slice(0, MAX_REPORTED_POLICIES) };
}
