import { quote } from '../../../base/text.ts';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import type { LintedPolicy, LintProject } from '../project.ts';

const WEAKER_THAN_BLOCK = ['require_approval', 'warn', 'allow'];

/** A validator may answer with a weaker verdict than its policy's action. */
const alwaysBlocks = ({ action, check, mode }: CompiledPolicy): boolean =>
  action.type === 'block' && mode === 'enforce' && check?.type !== 'validator';

/** On an agent call a block does not end evaluation, but nothing that follows can lift it. */
export function checkActionTakesEffect(
  { compiled, input }: LintedPolicy,
  project: LintProject,
): void {
  const { chainTrigger, action, appliesTo, mode } = compiled;
  if (chainTrigger !== 'any_violated' || !WEAKER_THAN_BLOCK.includes(action.type)) return;
  if (!appliesTo.includes('enforce') || mode === 'shadow') return;
  const prerequisites = compiled.prerequisites.flatMap(
    (name) => project.declared('Policy').get(name)?.compiled ?? [],
  );
  // These two cases are reported as a policy that never runs.
  const neverRuns =
    prerequisites.every(({ shortCircuit }) => shortCircuit) ||
    prerequisites.some(({ enabled }) => !enabled);
  if (neverRuns || !prerequisites.every(alwaysBlocks)) return;
  const names = compiled.prerequisites.map(quote).join(', ');
  project.report(
    { input, path: ['action'] },
    {
      code: 'ineffective-action',
      message: `${action.type} cannot change the decision: this runs only after ${names} has blocked the call`,
      help:
        action.type === 'allow'
          ? `nothing lifts a block: write an Exception to ${names}, or narrow its when`
          : `set action: warn on ${names}, so that this policy decides`,
    },
  );
}
