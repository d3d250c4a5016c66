// encoding/ states what the engine would decide for an unknown request. This file runs the steps of
// a side in order. Only the chosen ones are written out: each run of the others may do anything
// that one of its steps can, and does the same on both sides.

import { VERDICTS } from '../../../model/policy/decision.ts';
import { variablesOf } from '../../../model/snapshot/project-variables.ts';
import { FALSE, type Formula, type Term, TRUE } from '../smt/formula.ts';
import { canLetThrough, type Side, type Step } from '../steps.ts';
import { ExpressionEncoder } from '../values/expressions.ts';
import { isTrue, textConstant, type Value } from '../values/value.ts';
import { anyAnswer, type OpaqueAnswer } from './checks.ts';
import {
  type Effect,
  encodePolicy,
  encodeSchema,
  type StepOutcome,
  type Strength,
  strengthOf,
  verdictOn,
} from './policy.ts';
import { type RequestFields, rootOf, type UnknownRequest } from './request.ts';
import { chooseFields, rewritten } from './rewrites.ts';

export interface ReachedStep extends StepOutcome {
  readonly key: string;
  readonly reached: Term;
}

/** Steps that were left out, and a constant that holds if a model relies on one of them. */
export interface OmittedSteps {
  readonly steps: readonly Step[];
  readonly isUsed: Term;
}

export interface EncodedDecision {
  readonly strength: Strength;
  /** A quota or a silence refuses the action, whatever the policies say. */
  readonly isRefused: Term;
  /** A step that is also in a recheck comes again, after all the others. */
  readonly steps: readonly ReachedStep[];
  readonly omitted: readonly OmittedSteps[];
  readonly answers: readonly OpaqueAnswer[];
}

export interface Selection {
  /** The keys of the steps to write out, with all that they depend on. */
  readonly chosen: ReadonlySet<string>;
  readonly takenAway: ReadonlySet<string>;
  /** The keys of the policies whose opaque check changed in a way that is left to the risks. */
  readonly unrelated: ReadonlySet<string>;
}

const BLOCK = VERDICTS.indexOf('block');

export function encodeDecisions(
  f: Formula,
  request: UnknownRequest,
  whole: readonly Side[],
  selection: Selection,
): EncodedDecision[] {
  const { chosen, takenAway } = selection;
  const matters = ({ key, policy }: Step): boolean =>
    chosen.has(key) || (policy?.mode !== 'shadow' && !takenAway.has(key));
  const sides = whole.map((side) => ({ ...side, steps: side.steps.filter(matters) }));
  // A run ends wherever either side has a chosen step, so that both have the same runs.
  const starts = new Set(
    sides.flatMap(({ steps }) =>
      steps.flatMap(({ key }, at) => (chosen.has(steps[at - 1]?.key ?? '') ? key : [])),
    ),
  );
  return sides.map((side) => new DecisionEncoder(f, request, side, selection, starts).encode());
}

class DecisionEncoder {
  readonly #f: Formula;
  readonly #request: UnknownRequest;
  readonly #side: Side;
  readonly #selection: Selection;
  readonly #parts: (Step | Step[])[] = [];
  readonly #encoders = new Map<RequestFields, ExpressionEncoder>();
  readonly #steps: ReachedStep[] = [];
  readonly #omitted: OmittedSteps[] = [];
  readonly #answers: OpaqueAnswer[] = [];
  /** By provider: when an action is sent there instead, and what it is like by then. */
  readonly #reroutes = new Map<string, { holds: Term; fields: RequestFields }>();

  constructor(
    f: Formula,
    request: UnknownRequest,
    side: Side,
    selection: Selection,
    starts: ReadonlySet<string>,
  ) {
    [this.#f, this.#request, this.#side, this.#selection] = [f, request, side, selection];
    for (const step of side.steps) {
      const last = this.#parts.at(-1);
      if (selection.chosen.has(step.key)) this.#parts.push(step);
      else if (Array.isArray(last) && !starts.has(step.key)) last.push(step);
      else this.#parts.push([step]);
    }
  }

  encode(): EncodedDecision {
    const [f, { fields }] = [this.#f, this.#request];
    const first = this.#run(fields, TRUE);
    const refusals = [...this.#reroutes].map(([provider, reroute]) => {
      const again = new Map(fields).set('action.provider', textConstant(f, provider));
      for (const name of REWRITABLE) again.set(name, reroute.fields.get(name) as Value);
      return this.#run(again, reroute.holds, provider)[VERDICTS.indexOf('require_approval')];
    });
    const strength = first.map((holds) => f.or(holds, ...(refusals as Term[])));
    return {
      strength,
      isRefused: this.#isRefused(),
      steps: this.#steps,
      omitted: this.#omitted,
      answers: this.#answers,
    };
  }

  #isRefused(): Term {
    const [f, { entry, content }] = [this.#f, this.#side];
    if (entry !== 'dispatch') return FALSE;
    const encoder = this.#encoderOf(this.#request.fields);
    for (const { when } of content.silences) {
      if (when) f.prefer('plausible', f.not(isTrue(f, encoder.encode(when.lowered))));
    }
    const canRefuse = content.silences.length + content.quotas.length > 0;
    const isRefused = canRefuse ? f.declare('Bool') : FALSE;
    f.prefer('assumesNothing', f.not(isRefused));
    return isRefused;
  }

  #encoderOf(fields: RequestFields): ExpressionEncoder {
    const [f, { content }] = [this.#f, this.#side];
    const encoder =
      this.#encoders.get(fields) ??
      new ExpressionEncoder(f, rootOf(f, fields), variablesOf(content));
    this.#encoders.set(fields, encoder);
    return encoder;
  }

  /** With `provider`, it is the recheck of an action that is rerouted there. */
  #run(initial: RequestFields, starts: Term, provider?: string): Strength {
    const f = this.#f;
    const outcomes = new Map<string, StepOutcome>();
    let [fields, reached, strength] = [initial, starts, strengthOf(f, [])];
    const apply = (effect: Effect): void => {
      strength = strength.map((holds, at) =>
        f.or(holds, f.and(reached, effect.strength[at] as Term)),
      );
      reached = f.and(reached, f.not(effect.ends));
    };
    for (const part of this.#parts) {
      const steps = [part].flat().flatMap((step) => (provider ? inRecheck(step) : step));
      const [step] = steps;
      if (!step) continue;
      if (Array.isArray(part)) {
        const inputs = provider ? REWRITABLE.map((name) => fields.get(name) as Value) : [];
        apply(this.#anyEffect(steps, [step.key, provider], inputs));
        continue;
      }
      const outcome = this.#encodeStep(step, fields, outcomes);
      outcomes.set(step.key, outcome);
      this.#steps.push({ ...outcome, key: step.key, reached });
      const { action } = step.policy ?? {};
      if (action?.type === 'reroute') {
        const holds = f.and(reached, outcome.acts);
        const earlier = this.#reroutes.get(action.provider);
        this.#reroutes.set(action.provider, {
          holds: f.or(holds, earlier?.holds ?? FALSE),
          fields: earlier ? chooseFields(f, holds, fields, earlier.fields) : fields,
        });
      }
      apply(outcome);
      // Not only where it is reached: nothing reads the request after the end, and so both sides
      // describe it in the same terms.
      if (step.policy) fields = rewritten(f, fields, step.policy, this.#side.entry, outcome.acts);
    }
    return strength;
  }

  #encodeStep(step: Step, fields: RequestFields, earlier: Map<string, StepOutcome>): StepOutcome {
    const [f, side, encoder] = [this.#f, this.#side, this.#encoderOf(fields)];
    if (!step.policy) return encodeSchema(f, encoder, step, side);
    const { key, policy } = step;
    const isUnrelated = this.#selection.unrelated.has(key);
    const own = { key, policy, isUnrelated, fields, encoder, entry: side.entry };
    const context = { ...own, f, request: this.#request, answers: this.#answers };
    return encodePolicy(context, step, side.content, earlier);
  }

  #anyEffect(steps: readonly Step[], run: readonly unknown[], inputs: readonly Value[]): Effect {
    const [f, { entry }] = [this.#f, this.#side];
    const possible = (what: string, can: (step: Step) => boolean): Term => {
      const capable = steps.filter(can);
      if (capable.length === 0) return FALSE;
      const isUsed = f.watch('Bool', anyAnswer(f, ['omitted', run, what], inputs));
      f.prefer('assumesNothing', f.not(isUsed));
      this.#omitted.push({ steps: capable, isUsed });
      return isUsed;
    };
    const raised = VERDICTS.slice(1).map((verdict) => {
      const canRaise = (step: Step): boolean =>
        actionsOf(step).some((action) => verdictOn(entry, action) === verdict);
      return [verdict, possible(verdict, canRaise)] as const;
    });
    const strength = strengthOf(f, raised);
    // Nothing outweighs a block, so it makes no difference whether one ends evaluation.
    const letsThrough = possible('ends', ({ policy }) => canLetThrough(policy, entry));
    return { strength, ends: f.or(letsThrough, strength[BLOCK] as Term) };
  }
}

/** What a recheck keeps of the changes to an action. */
const REWRITABLE = ['action.payload', 'action.metadata'];

function inRecheck(step: Step): Step[] {
  return step.policy && step.onRecheck ? [{ ...step, policy: step.onRecheck }] : [];
}

/** The actions that a step can take, with a fault that fails closed as a block. */
function actionsOf(step: Step): string[] {
  const { policy } = step;
  if (!policy) return [step.schema.action];
  if (policy.mode === 'shadow') return [];
  return [
    policy.action.type,
    ...(policy.failureMode === 'fail_closed' ? ['block'] : []),
    ...(policy.check?.type === 'validator' ? ['require_approval'] : []),
  ];
}
