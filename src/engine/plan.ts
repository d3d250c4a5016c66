import type { CelError } from '../cel/error.ts';
import type { Frame } from '../cel/frame.ts';
import { type CheckEffect, effectOf } from '../model/policy/check-effects.ts';
import { VERDICTS, type Violation } from '../model/policy/decision.ts';
import { ENTRY_POINT_TRAITS } from '../model/policy/entry-points.ts';
import {
  type ChainTrigger,
  type EntryPoint,
  type FailureMode,
  PHASES,
  type Phase,
} from '../model/schema/policy.ts';
import type { CompiledPolicy } from '../model/snapshot/snapshot.ts';
import type { LinkedAction } from './actions/action.ts';
import { linkAction } from './actions/actions.ts';
import type { LinkedCheck } from './checks/check.ts';
import { linkCheck } from './checks/checks.ts';
import { withCountingAction } from './dispatch/counting-actions.ts';
import type { LinkContext, Linking } from './link-context.ts';
import { invalidSnapshot } from './load-snapshot.ts';
import { guardsOf, type IndexGuard } from './policy-index/guards.ts';
import { buildIndex, type PolicyIndex } from './policy-index/policy-index.ts';

/** A policy's dependence on others, by their positions in the plan. */
export interface Prerequisites {
  readonly trigger: ChainTrigger;
  readonly prerequisites: readonly number[];
  readonly hasDisabledPrerequisite: boolean;
}

/** One policy, linked to closures. */
export interface LinkedPolicy {
  readonly name: string;
  readonly chain: Prerequisites | undefined;
  readonly when: ((frame: Frame) => boolean | CelError) | undefined;
  readonly check: LinkedCheck | undefined;
  readonly effect: CheckEffect;
  /** The validator that its check calls. */
  readonly validator: string | undefined;
  readonly act: LinkedAction;
  /** Its violation may end evaluation or change the request. */
  readonly interferes: boolean;
  readonly violation: Violation;
  readonly failureMode: FailureMode;
  readonly shortCircuit: boolean;
  readonly shadow: boolean;
  /** The positions of the policies that name this one as a prerequisite. */
  dependents: number[] | undefined;
}

/** The enabled policies of one entry point and phase, in order. */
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
    plans[phase] = await linkPlan(policies, entry, linking);
  }
  return plans as Record<Phase, Plan>;
}

export async function linkPlan(
  policies: readonly CompiledPolicy[],
  entry: EntryPoint,
  linking: Linking,
): Promise<Plan> {
  const { linker, pacer, content } = linking;
  const disabled = new Set(policies.filter(({ enabled }) => !enabled).map(({ name }) => name));
  const positions = new Map<string, number>();
  const steps: LinkedPolicy[] = [];
  const guards: IndexGuard[][] = [];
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
    steps.push(linkPolicy(chain, { linker, pacer, content, entry, policy }));
    guards.push(isSkippedByDefault(chain) ? [] : guardsOf(policy));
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
  if (policy.shortCircuit || !VERDICT_ACTIONS.includes(policy.action.type)) return true;
  // An outside answer may bring a verdict of its own.
  const possible = effectOf(policy) === 'calls' ? VERDICT_ACTIONS : [policy.action.type];
  return possible.some((action) => ENTRY_POINT_TRAITS[entry].endingActions.includes(action));
}

export function linkPolicy(chain: Prerequisites | undefined, context: LinkContext): LinkedPolicy {
  const { policy, linker } = context;
  const { name, action, severity, message } = policy;
  return {
    name,
    chain,
    when: policy.when && linker.condition(policy.when.lowered),
    check: withCountingAction(policy.check && linkCheck(policy.check, context), context),
    effect: effectOf(policy),
    validator: policy.check?.type === 'validator' ? policy.check.validator : undefined,
    act: linkAction(action, context),
    interferes: interferes(context),
    // Every decision shares this object.
    violation: Object.freeze({ policy: name, action: action.type, severity, message }),
    failureMode: policy.failureMode,
    shortCircuit: policy.shortCircuit,
    shadow: policy.mode === 'shadow',
    dependents: undefined,
  };
}
