import { formatTimestamp } from '../../../base/timestamp.ts';
import type { PolicyCounts, PolicyInsights } from '../../../model/insights/insights.ts';
import type { SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { POLICY_SLOTS } from '../tally.ts';
import { policyChangesIn } from './changes.ts';
import { decisionCountsOf } from './decisions.ts';
import type { Reading } from './reading.ts';

export async function policyInsights(
  reading: Reading,
  content: SnapshotContent,
): Promise<PolicyInsights> {
  const { coverage, sum } = await reading.totals();
  const { outcomes } = decisionCountsOf(sum);
  const { cells } = await reading.sum('policies');
  const changes = await policyChangesIn(reading);
  const exceptions = new Map<string, PolicyCounts['exceptedBy']>();
  // An Exception is often named after the tenant that it is for.
  const shown = reading.query.seesAll ? content.exceptions : undefined;
  for (const { name, expiresAt, policies } of shown ?? []) {
    for (const policy of policies)
      exceptions.set(policy, [...(exceptions.get(policy) ?? []), { name, expiresAt }]);
  }
  const items = content.policies.map(
    ({ name, enabled, mode, action, check, appliesTo }): PolicyCounts => {
      const read = (slot: keyof typeof POLICY_SLOTS): number =>
        Number(cells.get(name)?.[POLICY_SLOTS[slot]] ?? 0);
      return {
        policy: name,
        violated: read('violated'),
        faulted: read('faulted'),
        skipped: read('skipped'),
        excepted: read('excepted'),
        shadow: read('shadow'),
        lastViolatedAt: read('lastViolatedAt') > 0 ? formatTimestamp(read('lastViolatedAt')) : null,
        decisions: outcomes.reduce(
          (all, { entry, count }) => all + (appliesTo.includes(entry) ? count : 0),
          0,
        ),
        changedAt: changes.get(name) ?? null,
        enabled,
        mode,
        action: action.type,
        check: check?.type,
        appliesTo: [...appliesTo],
        exceptedBy: exceptions.get(name),
      };
    },
  );
  return { ...coverage, items, next: null };
}
