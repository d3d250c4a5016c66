import { quote } from '../../base/text.ts';
import { scopesOverlap } from '../../model/gateway/scope.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import type { Declared } from '../finding.ts';

/** Warns of a mask that runs before a validator only because its name sorts first. */
export function checkMaskOrder(
  ordered: readonly CompiledPolicy[],
  declared: ReadonlyMap<string, Declared<CompiledPolicy>>,
): void {
  const masks: CompiledPolicy[] = [];
  const reported = new Set<CompiledPolicy>();
  for (const policy of ordered) {
    if (!policy.enabled) continue;
    if (policy.action.type === 'mask' && policy.mode === 'enforce') masks.push(policy);
    if (policy.check?.type !== 'validator') continue;
    const tied = masks.filter((mask) => !reported.has(mask) && areTied(mask, policy));
    const earlier = tied.length > 0 ? prerequisitesOf(policy, declared) : [];
    for (const mask of tied) {
      // A prerequisite with a higher order holds the validator back, whatever the names.
      const isHeldBack = earlier.some(
        (one) => one.name === mask.name || one.evaluationOrder > mask.evaluationOrder,
      );
      if (isHeldBack) continue;
      reported.add(mask);
      declared.get(mask.name)?.input.report({
        code: 'mask-order-by-name',
        path: ['name'],
        message: `only its name puts ${quote(mask.name)} before ${quote(policy.name)}, so a rename could send unmasked text to the validator ${quote(policy.check.validator)}`,
        help: `give ${quote(mask.name)} a lower evaluationOrder than ${quote(policy.name)}`,
      });
    }
  }
}

function areTied(mask: CompiledPolicy, caller: CompiledPolicy): boolean {
  return (
    mask.evaluationOrder === caller.evaluationOrder &&
    mask.phase === caller.phase &&
    scopesOverlap(mask.scope, caller.scope) &&
    // A moderation runs in the order of its chain.
    mask.appliesTo.some((entry) => entry !== 'moderate' && caller.appliesTo.includes(entry))
  );
}

/** The enabled ones, at any distance. */
function prerequisitesOf(
  policy: CompiledPolicy,
  declared: ReadonlyMap<string, Declared<CompiledPolicy>>,
): CompiledPolicy[] {
  const found = new Set([policy]);
  for (const { prerequisites } of found) {
    for (const name of prerequisites) {
      const one = declared.get(name)?.compiled;
      if (one?.enabled) found.add(one);
    }
  }
  return [...found].slice(1);
}
