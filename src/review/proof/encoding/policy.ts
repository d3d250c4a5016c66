import { runsInDoubt } from '../../../engine/evaluation.ts';
import { type BodyNeeds, bodyNeedsOf } from '../../../engine/gateway/steps.ts';
import { shortCircuits } from '../../../model/policy/check-effects.ts';
import { VERDICTS, type Verdict } from '../../../model/policy/decision.ts';
import { ENTRY_POINT_TRAITS } from '../../../model/policy/entry-points.ts';
import { subjectOf } from '../../../model/policy/json-schema.ts';
import type { CompiledCondition, SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { exceptionsOf } from '../../exception-reads.ts';
import type { ProvedEntry } from '../report.ts';
import { boolTerm, FALSE, type Formula, realTerm, type Term, TRUE } from '../smt/formula.ts';
import type { PolicyStep, SchemaStep, Stage } from '../steps.ts';
import { equalValues } from '../values/comparisons.ts';
import type { ExpressionEncoder } from '../values/expressions.ts';
import { isTrue, kindIs, textConstant, type Value } from '../values/value.ts';
import { anyAnswer, type CheckContext, conditionTerms, encodeCheck, isBadKey } from './checks.ts';
import { matchesSchema } from './schemas.ts';

/** Whether a decision is at least each of `VERDICTS`, so the first always holds. */
export type Strength = readonly Term[];

/** What a step does if it is reached. */
export interface Effect {
  readonly strength: Strength;
  readonly ends: Term;
}

export interface StepOutcome extends Effect {
  readonly violated: Term;
  /** It faulted, or was skipped because of a fault. */
  readonly undecided: Term;
  readonly skipped: Term;
  /** Its own action ran. */
  readonly acts: Term;
}

/** Only an agent call can be warned of, and a gateway request cannot wait for an approval. */
export function verdictOn(entry: ProvedEntry, action: string): Verdict {
  if (action === 'warn') return entry === 'enforce' ? action : 'allow';
  if (action === 'require_approval') return entry === 'gateway' ? 'block' : action;
  return ['block', 'throttle', 'deduplicate'].includes(action) ? 'block' : 'allow';
}

/** The strongest of the verdicts whose condition holds. */
export function strengthOf(f: Formula, raised: readonly (readonly [Verdict, Term])[]): Strength {
  return VERDICTS.map((_, least) =>
    f.or(
      boolTerm(least === 0),
      ...raised.map(([verdict, holds]) => (VERDICTS.indexOf(verdict) >= least ? holds : FALSE)),
    ),
  );
}

export function encodeSchema(
  f: Formula,
  encoder: ExpressionEncoder,
  { schema: { describes, schema, action }, others }: SchemaStep,
  { entry, phase }: Stage,
): StepOutcome {
  const { path, selector } = subjectOf(describes);
  const applies = selector
    ? equalValues(f, encoder.field(selector.path), textConstant(f, selector.value))
    : TRUE;
  const options = { checksRequired: phase === 'pre', others };
  const violated = f.and(applies, f.not(matchesSchema(f, encoder.field(path), schema, options)));
  return {
    strength: strengthOf(f, [[verdictOn(entry, action), violated]]),
    ends: action === 'block' ? violated : FALSE,
    violated,
    undecided: FALSE,
    skipped: FALSE,
    acts: violated,
  };
}

/** One policy, as `Evaluation` runs it. `earlier` has the outcomes of its prerequisites. */
export function encodePolicy(
  context: CheckContext,
  step: PolicyStep,
  content: SnapshotContent,
  earlier: ReadonlyMap<string, StepOutcome>,
): StepOutcome {
  const { f, entry, policy, request, encoder } = context;
  const { type } = policy.action;
  const needs = entry === 'gateway' ? bodyNeedsOf(policy, content) : undefined;
  const lacksBody = (part: BodyNeeds | undefined): Term =>
    f.or(
      part?.sides.includes('request') ? request.body.isUnreadable : FALSE,
      part?.requestFields ? request.body.hidesFields : FALSE,
    );
  const { isMet, isInDoubt } = encodeTrigger(f, step, earlier);
  const isTriggered = f.or(isMet, runsInDoubt(policy.failureMode, type) ? isInDoubt : FALSE);
  const isExcepted = exceptionsOf(policy, content).map(({ when, expiresAt }) =>
    f.and(
      f.less(request.timeMs, realTerm(Date.parse(expiresAt))),
      f.not(lacksBody(needs?.exception(when))),
      isTrue(f, encoder.encode(when.lowered)),
    ),
  );
  const runs = f.and(
    isTriggered,
    request.isInScope(policy.scope),
    f.not(f.or(...step.displacedIn.map((scope) => request.isInScope(scope)), ...isExcepted)),
  );
  const when = policy.when && conditionTerms(f, encoder.encode(policy.when.lowered));
  const whenFaults = f.and(runs, f.or(lacksBody(needs?.when), when?.faults ?? FALSE));
  const applies = f.and(runs, f.not(whenFaults), when?.violates ?? TRUE);
  const check = encodeCheck(context);
  const checkFaults = f.and(applies, f.or(lacksBody(needs?.check), check.faults));
  const isFound = f.and(applies, f.not(checkFaults), check.violates);
  const enforces = boolTerm(policy.mode === 'enforce');
  const holds = f.and(enforces, isFound, check.holds);
  const starts = f.and(enforces, isFound, f.not(check.holds));
  const actionFaults = f.and(starts, f.or(lacksBody(needs?.action), encodeActionFault(context)));
  const acts = f.and(starts, f.not(actionFaults));
  const faults = f.or(whenFaults, checkFaults, actionFaults);
  f.prefer('faultless', f.not(faults));
  const blocks = policy.failureMode === 'fail_closed' ? f.and(enforces, faults) : FALSE;
  const isEnding = (action: string): Term =>
    boolTerm(ENTRY_POINT_TRAITS[entry].endingActions.includes(action));
  const stops = shortCircuits(policy) ? isMet : FALSE;
  return {
    strength: strengthOf(f, [
      ['block', blocks],
      [verdictOn(entry, type), acts],
      [verdictOn(entry, 'require_approval'), holds],
    ]),
    ends: f.or(
      blocks,
      f.and(acts, f.or(stops, isEnding(type), type === 'cache' ? isCached(context, 'hit') : FALSE)),
      f.and(holds, f.or(isEnding('require_approval'), type === 'require_approval' ? stops : FALSE)),
    ),
    violated: f.and(isFound, f.not(actionFaults)),
    undecided: f.or(faults, f.and(isInDoubt, f.not(isTriggered))),
    skipped: f.not(f.or(isMet, isInDoubt)),
    acts,
  };
}

function encodeTrigger(
  f: Formula,
  { policy: { chainTrigger }, prerequisites }: PolicyStep,
  earlier: ReadonlyMap<string, StepOutcome>,
): { isMet: Term; isInDoubt: Term } {
  if (!prerequisites || prerequisites.length === 0 || chainTrigger === 'always') {
    return { isMet: boolTerm(prerequisites !== undefined), isInDoubt: FALSE };
  }
  const any = (part: 'violated' | 'skipped' | 'undecided'): Term =>
    f.or(...prerequisites.map((key) => (earlier.get(key) as StepOutcome)[part]));
  if (chainTrigger === 'any_violated') {
    return { isMet: any('violated'), isInDoubt: f.and(f.not(any('violated')), any('undecided')) };
  }
  const mayBeMet = f.not(f.or(any('violated'), any('skipped')));
  return {
    isMet: f.and(mayBeMet, f.not(any('undecided'))),
    isInDoubt: f.and(mayBeMet, any('undecided')),
  };
}

/** The engines that confirm an example start with an empty cache. */
function isCached({ f, key, request }: CheckContext, what: 'hit' | 'lookup'): Term {
  const isGet = equalValues(
    f,
    request.fields.get('request.method') as Value,
    textConstant(f, 'GET'),
  );
  const answer = f.and(isGet, anyAnswer(f, [key, 'cache', what], []));
  if (what === 'hit') f.prefer('assumesNothing', f.not(answer));
  return answer;
}

function encodeActionFault(context: CheckContext): Term {
  const { f, policy, encoder, fields, request } = context;
  const { action } = policy;
  const keyOf = ({ lowered }: CompiledCondition): Value => encoder.encode(lowered);
  if (action.type === 'group') return f.or(...action.by.map((one) => isBadKey(f, keyOf(one))));
  if (action.type === 'cache' && action.key) {
    return f.and(isCached(context, 'lookup'), isBadKey(f, keyOf(action.key)));
  }
  if (action.type === 'track' && action.key) {
    const isTooLong = anyAnswer(f, ['event key'], [keyOf(action.key)]);
    f.prefer('assumesNothing', f.not(isTooLong));
    return f.or(isTooLong, isBadKey(f, keyOf(action.key)));
  }
  const body = action.type === 'modify' && action.set.body && fields.get('request.body');
  return body ? f.not(f.or(request.body.isEmpty, kindIs(body, 'map'))) : FALSE;
}
