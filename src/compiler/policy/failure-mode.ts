import { isObject } from '../../base/json.ts';
import { TOOL_ARGS } from '../../model/policy/json-schema.ts';
import { readsOf } from '../../model/policy/policy-reads.ts';
import { isAffected } from '../../model/policy/reads.ts';
import type { FailureMode, PolicyDocument } from '../../model/schema/policy.ts';
import type { ProjectVariables } from '../../model/snapshot/project-variables.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import type { UnguardedRead } from '../conditions/conditions.ts';
import { fieldsEnsuredBy } from '../conditions/ensured-fields.ts';
import type { Declared, ValidFields } from '../finding.ts';

/** As far as the document alone tells. */
export function defaultFailureMode({ check, category }: ValidFields<PolicyDocument>): FailureMode {
  const onlyExpressions = !check || check.type === 'expression';
  return onlyExpressions && category !== 'security' ? 'fail_open' : 'fail_closed';
}

/**
 * Finishes the default once the variables are known: a model chooses a tool's arguments and their
 * types, so a policy that reads them fails closed. It warns of one that fails open unawares.
 */
export function settleFailureMode(
  declared: Declared<CompiledPolicy>,
  unguarded: readonly UnguardedRead[],
  variables: ProjectVariables,
): Declared<CompiledPolicy> {
  const { compiled: policy, input } = declared;
  const isStated = isObject(input.value) && input.value.failureMode !== undefined;
  if (isStated || policy.failureMode === 'fail_closed') return declared;
  if (readsOf(policy, variables).some(({ path }) => isAffected({ path }, TOOL_ARGS))) {
    return { ...declared, compiled: { ...policy, failureMode: 'fail_closed' } };
  }
  const isEnsured = fieldsEnsuredBy(policy.when?.lowered);
  const first = unguarded.find(({ field, path: [part] }) => {
    // Other actions guard nothing: without its key, an action is rightly sent by itself.
    const guards = part === 'check' || (part === 'action' && policy.action.type === 'throttle');
    return part === 'when' || (guards && !isEnsured(field));
  });
  if (first) {
    input.report({
      code: 'implicit-fail-open',
      path: first.path,
      span: first.span,
      message: `${first.field} may be absent, and then this policy faults and lets the request through`,
      help: helpFor(first, policy),
    });
  }
  return declared;
}

/** Up to the first index into a Variable's value. `has()` cannot test an index. */
const INDEXED_VARIABLE = /^variables(?:\.\w+|\["[^"]+"\])(?:\.\w+)*\[(?!\?)/;

/** `has()` is false for a misspelt key too, so a Schema is the better cure where there can be one. */
function helpFor({ field }: UnguardedRead, { appliesTo }: CompiledPolicy): string {
  const cure = INDEXED_VARIABLE.test(field)
    ? `write ${field.replace(INDEXED_VARIABLE, '$&?')}.orValue(...) with a default`
    : 'test for it with has(...)';
  const otherwise = `${cure}, or state failureMode: fail_closed or fail_open`;
  const canDescribe = appliesTo.includes('enforce')
    ? field.startsWith('metadata')
    : field.startsWith('action.payload');
  return canDescribe
    ? `make it required in a Schema, which also catches typos; or ${otherwise}`
    : otherwise;
}
