import { canonicalJson } from '../../base/canonical-json.ts';
import { quote } from '../../base/text.ts';
import { describeScope } from '../../model/gateway/scope.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import type { Declared } from '../finding.ts';

/** Warns of each enabled policy that tests and does the same as an earlier one, a step each. */
export function* checkDuplicates(
  ordered: readonly CompiledPolicy[],
  declared: ReadonlyMap<string, Declared<CompiledPolicy>>,
): Generator<undefined> {
  const firstByMeaning = new Map<string, string>();
  for (const policy of ordered.filter(({ enabled }) => enabled)) {
    yield;
    const meaning = meaningOf(policy);
    const first = firstByMeaning.get(meaning);
    if (first === undefined) {
      firstByMeaning.set(meaning, policy.name);
      continue;
    }
    const [subject, other] = declared.get(policy.name)?.input.running
      ? [first, policy.name]
      : [policy.name, first];
    declared.get(subject)?.input.report({
      code: 'duplicate-policy',
      path: ['name'],
      message: `${quote(subject)} has the same conditions and action as ${quote(other)}`,
      help: 'remove one of them, or finish the change that was meant',
    });
  }
}

/** Leaves out what only labels or orders a policy, and how its conditions are spelled. */
function meaningOf(policy: CompiledPolicy): string {
  const { name, description, severity, category, evaluationOrder, ...rest } = policy;
  const { message, messageExpression, exceptions, ...meaning } = rest;
  const { when, check, action } = meaning;
  return JSON.stringify({
    ...meaning,
    scope: describeScope(policy.scope),
    when: when?.lowered,
    check: check?.type === 'expression' ? check.expression.lowered : canonicalJson(check),
    action: canonicalJson(action),
  });
}
