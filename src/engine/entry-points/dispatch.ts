import type { Clock } from '../../base/clock.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { DEFAULT_APPROVAL_TIMEOUT } from '../../model/guardrails/approval.ts';
import {
  type ApprovalInstruction,
  type DispatchAction,
  goesAhead,
  type PolicyResults,
  type Recheck,
  type RecheckKind,
  type RuledOutcome,
  type Ruling,
} from '../../model/notifications/dispatch.ts';
import type { Fault } from '../../model/policy/decision.ts';
import type { ActionType } from '../../model/schema/actions.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import { Quotas } from '../dispatch/quotas.ts';
import { linkRecheck } from '../dispatch/recheck-plan.ts';
import { linkSilences, type SilenceFinder } from '../dispatch/silences.ts';
import { DispatchState } from '../dispatch/state.ts';
import { Evaluation } from '../evaluation.ts';
import type { Linking } from '../link-context.ts';
import { concealFindings } from '../masking/conceal-decision.ts';
import { scanAhead } from '../masking/find-values.ts';
import { linkPlan, type Plan } from '../plan.ts';
import type { Ports } from '../ports.ts';
import { makeRefundable } from '../refund.ts';
import type { EvaluationOptions } from '../request-state.ts';
import { linkSchemas } from '../schemas/steps.ts';

const OUTCOMES: Partial<Record<ActionType, RuledOutcome>> = {
  allow: 'executed',
  block: 'suppressed',
  reroute: 'rerouted',
  require_approval: 'pending_approval',
  group: 'grouped',
  workflow: 'workflow_started',
  deduplicate: 'deduplicated',
  throttle: 'throttled',
};

type Conclusion = PolicyResults &
  Pick<Ruling, 'outcome' | 'policy' | 'quota' | 'silence' | 'retryAfterMs'>;

interface Parts {
  readonly snapshotId: string;
  readonly linking: Linking;
  readonly ports: Ports & { readonly clock: Clock };
  readonly policies: readonly CompiledPolicy[];
  readonly plan: Plan;
  readonly silenceOf: SilenceFinder;
}

/** Rules on actions: quota, then silence, then policies. */
export class Dispatcher {
  readonly #parts: Parts;
  readonly #quotas: Quotas;
  readonly #approvals = new Map<string, ApprovalInstruction>();
  /** Linked on first use. */
  readonly #rechecks: Partial<Record<RecheckKind, Promise<Plan>>> = {};

  private constructor(parts: Parts) {
    this.#parts = parts;
    this.#quotas = new Quotas(parts.linking.content.quotas);
    for (const { name, action } of parts.policies) {
      if (action.type !== 'require_approval') continue;
      const { type, ...options } = action;
      this.#approvals.set(name, { timeout: DEFAULT_APPROVAL_TIMEOUT, ...options });
    }
  }

  static async link(
    snapshotId: string,
    linking: Linking,
    ports: Parts['ports'],
  ): Promise<Dispatcher> {
    const policies = linking.content.policies.filter((one) => one.appliesTo.includes('dispatch'));
    const plan = await linkPlan(
      policies,
      'dispatch',
      linking,
      await linkSchemas('dispatch', 'pre', linking),
    );
    const silenceOf = await linkSilences(linking);
    return new Dispatcher({ snapshotId, linking, ports, policies, plan, silenceOf });
  }

  async rule(action: DispatchAction, options?: EvaluationOptions): Promise<Ruling> {
    const state = this.#stateOf(action, options);
    await scanAhead(this.#parts.linking.content, 'dispatch', action, state);
    try {
      const conclusion = await this.#conclude(state, { ...options, timeMs: state.timeMs });
      if (!goesAhead(conclusion.outcome)) await state.compensate();
      return this.#rulingOf(conclusion, state);
    } catch (error) {
      await state.compensate();
      throw error;
    }
  }

  async recheck(
    action: DispatchAction,
    provider: string,
    kind: RecheckKind,
    options?: EvaluationOptions,
  ): Promise<Recheck> {
    const { policies, linking } = this.#parts;
    this.#rechecks[kind] ??= linkRecheck(policies, kind, linking);
    const state = this.#stateOf({ ...action, provider }, options);
    const { outcome, ...found } = await evaluate(await this.#rechecks[kind], state, options);
    found.violations = found.violations.filter((violation) => violation.action !== 'warn');
    concealFindings(found, linking.content, 'dispatch', action);
    // A validator may ask for an approval, and nobody is there to give it.
    return { ...found, allowed: outcome === 'executed', action: state.action };
  }

  #stateOf(action: DispatchAction, options: EvaluationOptions | undefined): DispatchState {
    const { ports } = this.#parts;
    return new DispatchState(action, options?.timeMs ?? ports.clock(), ports, options);
  }

  /** Quotas are only read at first, so that what is refused never holds another's place. */
  async #conclude(state: DispatchState, options: EvaluationOptions): Promise<Conclusion> {
    const early = await this.#quotas.exceededBy(state.received, state, false);
    if (early) return { ...withoutPolicies('quota_exceeded', []), ...early };
    const faults: Fault[] = [];
    const silence = this.#parts.silenceOf(state, faults);
    if (silence !== undefined) return { ...withoutPolicies('silenced', faults), silence };

    let conclusion = await evaluate(this.#parts.plan, state, options);
    if (state.outage) throw state.outage;
    conclusion.faults.unshift(...faults);
    if (conclusion.outcome === 'rerouted') {
      const { action } = state;
      const recheck = await this.recheck(action, action.provider, 'redirect', options);
      conclusion = afterRecheck(conclusion, recheck);
    }
    if (!goesAhead(conclusion.outcome)) return conclusion;
    const late = await this.#quotas.exceededBy(state.action, state, !state.dryRun);
    return late ? { ...conclusion, outcome: 'quota_exceeded', policy: null, ...late } : conclusion;
  }

  #rulingOf({ outcome, policy, ...found }: Conclusion, state: DispatchState): Ruling {
    const { received, action, instructions: orders } = state;
    const isAhead = goesAhead(outcome);
    const ruling: Ruling = {
      id: received.id,
      snapshot: this.#parts.snapshotId,
      outcome,
      policy,
      provider: action.provider,
      ...found,
      ...(isAhead && orders),
      received,
      action,
      events: isAhead ? state.events : [],
      claims: isAhead ? state.claims : [],
    };
    if (isAhead && state.delay) {
      ruling.delayedUntil = formatTimestamp(state.delay.untilMs);
      if (outcome === 'executed' || outcome === 'rerouted') {
        ruling.outcome = 'delayed';
        ruling.policy = state.delay.policy;
      }
    }
    if (outcome === 'pending_approval') {
      ruling.approval = this.#approvals.get(policy ?? '') ?? { timeout: DEFAULT_APPROVAL_TIMEOUT };
    }
    concealFindings(ruling, this.#parts.linking.content, 'dispatch', received);
    if (state.dryRun) ruling.dryRun = true;
    if (state.hasCompensations) makeRefundable(ruling, state);
    return ruling;
  }
}

function withoutPolicies(outcome: RuledOutcome, faults: Fault[]): Conclusion {
  return { outcome, policy: null, violations: [], skippedByChain: [], faults };
}

async function evaluate(
  plan: Plan,
  state: DispatchState,
  options: EvaluationOptions | undefined,
): Promise<Conclusion> {
  const evaluation = new Evaluation(plan, state, options?.explain === true);
  await evaluation.run();
  const { violations, skips, faults, shadowViolations, exceptions, trace } = evaluation;
  const found: PolicyResults = { violations, skippedByChain: skips, faults };
  if (shadowViolations) found.shadow = shadowViolations;
  if (exceptions) found.exceptions = exceptions;
  if (trace) found.trace = trace;

  const last = violations.at(-1);
  const outcome = last && OUTCOMES[last.action];
  if (outcome) {
    const { policy, retryAfterMs } = last;
    return { outcome, policy, ...(retryAfterMs !== undefined && { retryAfterMs }), ...found };
  }
  if (state.verdict !== 'block') return { outcome: 'executed', policy: null, ...found };
  return { outcome: 'suppressed', policy: faults.at(-1)?.policy ?? null, ...found };
}

/** Adds only what the second pass found anew. */
function afterRecheck(first: Conclusion, second: Recheck): Conclusion {
  const isNew = ({ policy }: Fault): boolean => !first.faults.some((one) => one.policy === policy);
  const result = { ...first, faults: [...first.faults, ...second.faults.filter(isNew)] };
  const added = second.exceptions?.filter(
    ({ policy }) => !first.exceptions?.some((one) => one.policy === policy),
  );
  if (added?.length) result.exceptions = [...(first.exceptions ?? []), ...added];
  if (second.allowed) return result;
  const { policy } = second;
  const refusal = second.trace?.filter((step) => step.policy === policy) ?? [];
  if (first.trace) result.trace = [...first.trace, ...refusal];
  const violations = [...first.violations, ...second.violations];
  return { ...result, outcome: 'suppressed', policy, violations };
}
