import { isDeepStrictEqual } from 'node:util';
import { effectOf } from '../../model/policy/check-effects.ts';
import { subjectOf } from '../../model/policy/json-schema.ts';
import { writesOf } from '../../model/policy/policy-reads.ts';
import type { CompiledPolicy, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { ChangedPolicies } from './changed-policies.ts';

export type Prefilter = Pick<SnapshotContent, 'policies' | 'variables'>;

const agentSchemasOf = ({ schemas = [] }: SnapshotContent): unknown[] =>
  schemas
    .filter(({ describes }) => subjectOf(describes).entry === 'enforce')
    .map(({ describes, schema, action }) => [describes, schema, action]);

/**
 * A small set of policies that matches every request which the two sides might decide differently.
 * It has the conditions of the policies that differ, and of those that change a request. If none
 * matches or faults, both sides run the same policies on the same request, and so must agree.
 * It needs no Exception, since one only makes a policy pass. There is none if a Schema differs.
 */
export function buildPrefilter({ base, head, names }: ChangedPolicies): Prefilter | undefined {
  if (!isDeepStrictEqual(agentSchemasOf(base), agentSchemasOf(head))) return undefined;
  const conditions = new Map<string, CompiledPolicy>();
  for (const policy of [...base.policies, ...head.policies]) {
    // A validator may have changed while its policy has not, and each side's counters must see
    // every call. So any request that could reach such a policy must match.
    const hasEffect = effectOf(policy) !== 'none';
    const matters = hasEffect || names.has(policy.name) || writesOf(policy).length > 0;
    if (!policy.enabled || !matters) continue;
    const { appliesTo, phase, when } = policy;
    const check = hasEffect ? undefined : policy.check;
    conditions.set(JSON.stringify([appliesTo, phase, when, check]), {
      ...policy,
      check,
      action: { type: 'warn' },
      messageExpression: undefined,
      prerequisites: [],
      failureMode: 'fail_closed',
      shortCircuit: true,
      mode: 'enforce',
    });
  }
  const variables = [...(base.variables ?? []), ...(head.variables ?? [])];
  return { policies: [...conditions.values()], variables };
}
