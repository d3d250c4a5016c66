import { quote } from '../../base/text.ts';
import { problemInChain } from '../../model/guardrails/chain.ts';
import { LIMITS } from '../../model/limits.ts';
import { ENTRY_POINT_TRAITS } from '../../model/policy/entry-points.ts';
import type { ChainDocument } from '../../model/schema/chain.ts';
import { POLICY_DEFAULTS, type PolicyDocument } from '../../model/schema/policy.ts';
import type { CompiledChain, CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import { ConditionCompiler } from '../conditions/conditions.ts';
import { checkDuration } from '../field-values.ts';
import type { Declared, Report, ValidFields } from '../finding.ts';

export function compileChain(document: ValidFields<ChainDocument>, report: Report): CompiledChain {
  const { name, description, policies = [], when } = document;
  const conditions = new ConditionCompiler(ENTRY_POINT_TRAITS.moderate.variables, report);
  return {
    name,
    description,
    policies,
    when: when === undefined ? undefined : conditions.compile(when, ['when']),
    evaluationOrder: document.evaluationOrder ?? POLICY_DEFAULTS.evaluationOrder,
  };
}

/** Checks that each listed policy exists, and can run at its place in the list. */
export function checkChains(
  chains: ReadonlyMap<string, Declared<CompiledChain>>,
  declared: ReadonlyMap<string, Declared<CompiledPolicy>>,
): void {
  if (chains.size === 0) return;
  const policies = new Map([...declared].map(([name, { compiled }]) => [name, compiled]));
  for (const { compiled: chain, input } of chains.values()) {
    for (const [at, name] of chain.policies.entries()) {
      const policy = declared.get(name);
      if (policy?.partial) continue;
      const problem = problemInChain(chain.policies, at, policies);
      const path = ['policies', at];
      if (problem) input.report({ ...problem, path });
      else if (!policy?.compiled.enabled) {
        const message = `the policy ${quote(name)} is disabled, so all content passes it`;
        const help = 'enable it, or remove it from the list';
        input.report({ code: 'disabled-in-chain', path, message, help });
      }
    }
  }
}

export function checkModerationFields(policy: ValidFields<PolicyDocument>, report: Report): void {
  const { appliesTo, phase = 'pre', reviewMode, reviewTimeout } = policy;
  const refuse = (field: string, message: string, help: string): void =>
    report({ code: 'invalid-value', path: [field], message, help });
  const moderates = appliesTo?.includes('moderate');
  if (moderates && phase !== 'pre') {
    refuse('phase', `moderation has no ${phase} phase`, 'take moderate out of appliesTo');
  }
  if (reviewMode && !moderates) {
    refuse('reviewMode', 'only moderation has reviews', 'add moderate to appliesTo');
  }
  if (reviewTimeout === undefined) return;
  if (reviewMode !== 'human') {
    refuse('reviewTimeout', 'reviewTimeout is for reviewMode: human', 'add that, or remove this');
  } else {
    checkDuration(reviewTimeout, { maxMs: LIMITS.approvalTimeoutMs }, ['reviewTimeout'], report);
  }
}
