import type { CompiledWorkflow } from '../../../model/notifications/workflow.ts';
import { missingFrom, onBothSides, type RiskRules, withNames } from './rule.ts';
import { rawPlaceholders } from './template.ts';

const namesOf = ({ steps }: CompiledWorkflow): string[] => steps.map(({ name }) => name);

type Step = CompiledWorkflow['steps'][number];

const targetOf = ({ provider, workflow }: Step): string => provider ?? `the workflow ${workflow}`;

/** An existing step is compared with its old target, and a new step with all the old targets. */
function sentElsewhere(before: CompiledWorkflow, after: CompiledWorkflow): string[] {
  const known = new Map(before.steps.map((step) => [step.name, targetOf(step)]));
  const used = new Set(known.values());
  return after.steps.flatMap((step) => {
    const [was, is] = [known.get(step.name), targetOf(step)];
    if (was === undefined) return used.has(is) ? [] : [`${step.name} through ${is}`];
    return was === is ? [] : [`${step.name} through ${is} instead of ${was}`];
  });
}

const rawIn = (workflow: CompiledWorkflow | undefined): string[] =>
  workflow?.steps.flatMap(rawPlaceholders) ?? [];

export const workflowRules: RiskRules<CompiledWorkflow> = () => ({
  'workflow-step-removed': onBothSides((before, after) =>
    withNames('no longer runs', missingFrom(namesOf(after), namesOf(before))),
  ),
  'workflow-sends-elsewhere': onBothSides((before, after) =>
    withNames('now sends', sentElsewhere(before, after)),
  ),
  'template-unescaped': ({ before, after }) =>
    missingFrom(rawIn(before), rawIn(after)).length > 0 &&
    "writes a value with raw, so a caller's text becomes markup",
});
