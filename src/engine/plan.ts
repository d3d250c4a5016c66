import { effectOf, shortCircuits } from '../model/policy/check-effects.ts';
import { VERDICTS } from '../model/policy/decision.ts';
import { ENTRY_POINT_TRAITS } from '../model/policy/entry-points.ts';
import { type EntryPoint, PHASES, type Phase } from '../model/schema/policy.ts';
import { variablesOf } from '../model/snapshot/project-variables.ts';
import type { CompiledPolicy } from '../model/snapshot/snapshot.ts';
import { linkAction } from './actions/actions.ts';
import { linkCheck } from './checks/checks.ts';
import { withCountingAction } from './dispatch/counting-actions.ts';
import { exceptionsFor } from './exceptions.ts';
import type { LinkContext, Linking } from './link-context.ts';
import type { GuardedStep, LinkedPolicy, Prerequisites } from './linked-policy.ts';
import { invalidSnapshot } from './load-snapshot.ts';
import { linkMessage } from './message-expression.ts';
import { guardsOf } from './policy-index/guards.ts';
import { buildIndex, type PolicyIndex } from './policy-index/policy-index.ts';
import { linkSchemas } from './schemas/steps.ts';

/** The schemas and the enabled policies of one entry point and phase, in order. */
export interface Plan {
  readonly steps: readonly LinkedPolicy[];
  readonly positions: ReadonlyMap<string, number>;
  readonly index: PolicyIndex;
  readonly endingActions: readonly string[];
}

export async function linkPhases(
  entry: EntryPoint,
  linking: Linking,
): Promise<Record<Phase, Plan>> {
  const plans: Partial<Record<Phase, Plan>> = {};
  for (const phase of PHASES) {
    const policies = linking.content.policies.filter(
      (policy) => policy.phase === phase && policy.appliesTo.includes(entry),
    );
    plans[phase] = await linkPlan(
      policies,
      entry,
      linking,
      await linkSchemas(entry, phase, linking),
    );
  }
  return plans as Record<Phase, Plan>;
}

export async function linkPlan(
  policies: readonly CompiledPolicy[],
  entry: EntryPoint,
  linking: Linking,
  schemas: readonly GuardedStep[] = [],
): Promise<Plan> {
  const { linker, pacer, content, override } = linking;
  const disabled = new Set(policies.filter(({ enabled }) => !enabled).map(({ name }) => name));
  const positions = new Map<string, number>();
  const steps = schemas.map((schema) => schema.step);
  const guards = schemas.map((schema) => schema.guards);
  for (const policy of policies) {
    if (pacer.due) await pacer.pause();
    if (!policy.enabled) continue;
    const chain = linkPrerequisites(policy, positions, disabled);
    for (const position of chain?.prerequisites ?? []) {
      const prerequisite = steps[position] as LinkedPolicy;
      prerequisite.dependents ??= [];
      prerequisite.dependents.push(steps.length);
    }
    positions.set(policy.name, steps.length);
    steps.push(linkPolicy(chain, { linker, pacer, content, override, entry, policy }));
    guards.push(isSkippedByDefault(chain) ? [] : guardsOf(policy, variablesOf(content)));
  }
  const { endingActions } = ENTRY_POINT_TRAITS[entry];
  return { steps, positions, endingActions, index: await buildIndex(guards, linker, pacer) };
}

/** A skip is reported whatever the policy's own conditions say, so the index must not hide it. */
function isSkippedByDefault(chain: Prerequisites | undefined): boolean {
  return chain !== undefined && (chain.hasDisabledPrerequisite || chain.trigger === 'any_violated');
}

export function linkPrerequisites(
  policy: CompiledPolicy,
  positions: ReadonlyMap<string, number>,
  disabled: ReadonlySet<string>,
): Prerequisites | undefined {
  if (policy.prerequisites.length === 0) return undefined;
  const enabled = policy.prerequisites.filter((name) => !disabled.has(name));
  const prerequisites = enabled.map((name) => {
    const position = positions.get(name);
    if (position !== undefined) return position;
    throw invalidSnapshot(`${policy.name} does not come after its prerequisite ${name}`);
  });
  const hasDisabledPrerequisite = enabled.length < policy.prerequisites.length;
  return { trigger: policy.chainTrigger, prerequisites, hasDisabledPrerequisite };
}

const VERDICT_ACTIONS: readonly string[] = VERDICTS.filter((verdict) => verdict !== 'allow');

/** Only an action that does no more than raise the verdict is known to leave the rest alone. */
function interferes({ policy, entry }: LinkContext): boolean {
  if (policy.mode === 'shadow') return false;
  if (shortCircuits(policy) || !VERDICT_ACTIONS.includes(policy.action.type)) return true;
  // An outside answer may bring a verdict of its own.
  const possible = effectOf(policy) === 'calls' ? VERDICT_ACTIONS : [policy.action.type];
  return possible.some((action) => ENTRY_POINT_TRAITS[entry].endingActions.includes(action));
}

export function linkPolicy(chain: Prerequisites | undefined, context: LinkContext): LinkedPolicy {
  const { policy, linker } = context;
  const { name, action, severity, message } = policy;
  const shadow = policy.mode === 'shadow';
  const when = policy.when && linker.condition(policy.when.lowered);
  const check = withCountingAction(policy.check && linkCheck(policy.check, context), context);
  return {
    name,
    chain,
    // A shadow policy must not change a decision, so it cannot use up the others' budget.
    when: shadow && when ? (frame) => frame.onSideBudget(() => when(frame)) : when,
    check: shadow && check ? (state) => state.frame.onSideBudget(() => check(state)) : check,
    effect: effectOf(policy),
    validator: policy.check?.type === 'validator' ? policy.check.validator : undefined,
    act: linkAction(action, context),
    interferes: interferes(context),
    // Every decision shares this object.
    violation: Object.freeze({ policy: name, action: action.type, severity, message }),
    message: linkMessage(context),
    exceptions: exceptionsFor(name, context),
    failureMode: policy.failureMode,
    shortCircuit: shortCircuits(policy),
    shadow,
    dependents: undefined,
  };
}
