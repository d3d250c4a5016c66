// Says what the policies may do to an agent call before all of it is known: to a tool before it has
// arguments, and to an answer before it has text. It needs no solver, and errs towards "it depends".

import { hash } from 'node:crypto';
import { stringifyExactJson } from '../../base/exact-json.ts';
import type { PiiScanner } from '../../detectors/pii/scanner.ts';
import { ANY_TOOL, type ToolAccess } from '../../model/agents/agent-call.ts';
import { writesOf } from '../../model/policy/policy-reads.ts';
import type { FieldPath } from '../../model/policy/reads.ts';
import type { EnforceRequest, ToolCall } from '../../model/policy/request.ts';
import type { Phase } from '../../model/schema/policy.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import { enforceVariablesOf } from '../entry-points/agent-call.ts';
import type { Linking } from '../link-context.ts';
import type { Plan } from '../plan.ts';
import { RequestState } from '../request-state.ts';
import { scannerFor, soughtBy } from '../scans/scanners.ts';
import { assertEnforceRequest } from '../validate-request.ts';
import { FAULT, TRUE } from './condition-outcomes.ts';
import { PolicyOutcomes, type PossibleEffect } from './policy-outcomes.ts';

/** Either the whole answer waits for these policies, or it flows through these masks in order. */
export type StreamPlan =
  | { readonly hold: true; readonly policies: readonly string[] }
  | { readonly hold: false; readonly scanners: readonly PiiScanner[] };

const BEFORE_A_CALL: readonly FieldPath[] = [['tool', 'args'], ['now']];
const BEFORE_ANY_CALL: readonly FieldPath[] = [...BEFORE_A_CALL, ['tool', 'name'], ['tools']];
const BEFORE_AN_ANSWER: readonly FieldPath[] = [['output'], ['cost'], ['now']];
const MAX_CACHED_TOOLS = 10_000;

export class Forecaster {
  readonly #plans: Readonly<Record<Phase, Plan>>;
  readonly #linking: Linking;
  #outcomes: PolicyOutcomes | undefined;
  /** An agent offers the same tools with every prompt. */
  readonly #access = new Map<string, ToolAccess>();
  readonly #scanners = new Map<CompiledPolicy, PiiScanner>();

  constructor(plans: Readonly<Record<Phase, Plan>>, linking: Linking) {
    this.#plans = plans;
    this.#linking = linking;
  }

  /** `request` is what a call of any of the tools would send beside `tool`. */
  toolAccess(request: EnforceRequest, tools: readonly ToolCall[], timeMs: number): ToolAccess[] {
    assertEnforceRequest(request);
    const { exceptions = [] } = this.#linking.content;
    const expired = exceptions.filter(({ expiresAt }) => Date.parse(expiresAt) <= timeMs).length;
    const caller = hash('sha256', stringifyExactJson([request, expired]), 'base64');
    return tools.map(({ name, server }) => {
      const key = hash('sha256', JSON.stringify([caller, name, server]), 'base64');
      const known = this.#access.get(key);
      if (known) return known;
      const call = { cost: 0, ...request, phase: 'pre', tool: { name, server } } as const;
      const access = accessOf(
        this.#effectsOf(call, timeMs, name === ANY_TOOL ? BEFORE_ANY_CALL : BEFORE_A_CALL),
      );
      if (this.#access.size >= MAX_CACHED_TOOLS) this.#access.clear();
      this.#access.set(key, access);
      return access;
    });
  }

  /** `request` is what the answer's decision will be sent beside `output` and `cost`. */
  streamPlan(request: EnforceRequest, timeMs: number): StreamPlan {
    const effects = this.#effectsOf({ ...request, phase: 'post' }, timeMs, BEFORE_AN_ANSWER);
    const changing = effects.filter((effect) => mayChange(effect, 'output'));
    const waiting = effects.filter(
      (effect) => mayRefuse(effect) || (changing.includes(effect) && !this.#masksAsItFlows(effect)),
    );
    if (waiting.length > 0) return { hold: true, policies: waiting.map(({ step }) => step.name) };
    return { hold: false, scanners: changing.flatMap(({ policy }) => this.#scannerOf(policy)) };
  }

  #effectsOf(
    call: EnforceRequest,
    timeMs: number,
    unknown: readonly FieldPath[],
  ): PossibleEffect[] {
    const variables = enforceVariablesOf(call, timeMs);
    const state = new RequestState({ id: '', timeMs, request: call, variables }, {});
    this.#outcomes ??= new PolicyOutcomes(this.#linking);
    return this.#outcomes.effectsOf(this.#plans[variables.phase], state, unknown);
  }

  /** A pattern such as `a+` has no longest match, so its mask would hold back everything. */
  #masksAsItFlows({ applies, policy }: PossibleEffect): boolean {
    if (!applies || policy?.action.type !== 'mask') return false;
    return this.#scannerOf(policy).every(({ reach }) => reach < Infinity);
  }

  #scannerOf(policy: CompiledPolicy | undefined): PiiScanner[] {
    if (policy?.check?.type !== 'pii') return [];
    const scanner = this.#scanners.get(policy) ?? scannerFor(soughtBy(policy.check));
    this.#scanners.set(policy, scanner);
    return [scanner];
  }
}

function accessOf(effects: readonly PossibleEffect[]): ToolAccess {
  if (effects.some(certainlyBlocks)) return 'never';
  const depends = effects.some((effect) => mayRefuse(effect) || mayChange(effect, 'tool'));
  return depends ? 'sometimes' : 'always';
}

function certainlyBlocks({ step, outcomes, runs }: PossibleEffect): boolean {
  const onViolation = step.violation.action === 'block' ? TRUE : 0;
  const onFault = step.failureMode === 'fail_closed' ? FAULT : 0;
  return runs && (outcomes & ~(onViolation | onFault)) === 0;
}

function mayRefuse({ step, outcomes }: PossibleEffect): boolean {
  if (outcomes & FAULT && step.failureMode === 'fail_closed') return true;
  const { action } = step.violation;
  // A validator's answer may bring a verdict of its own.
  const refuses = action === 'block' || action === 'require_approval' || step.effect === 'calls';
  return refuses && (outcomes & TRUE) !== 0;
}

function mayChange({ policy, outcomes }: PossibleEffect, variable: string): boolean {
  if (!policy || !(outcomes & TRUE)) return false;
  return writesOf(policy).some(([name]) => name === variable);
}
