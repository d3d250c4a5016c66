import type { Cells } from '../../engine/state/cells.ts';
import type { RecordedAnswer } from '../../model/guardrails/validator.ts';
import {
  type DispatchAction,
  dryRunAnswerOf,
  goesAhead,
  type Ruling,
} from '../../model/notifications/dispatch.ts';
import type { CheckedDryRun } from '../../model/notifications/dispatch-answer.ts';
import { renderTemplate } from '../../model/notifications/template.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import { DeferredClaims, type PendingClaims } from '../../runtime/store/deferred-claims.ts';
import type { Dependencies } from '../dependencies.ts';
import type { DispatchOrigin, RuledDispatch } from '../ruled-dispatch.ts';
import { checkDryRun } from './check-dry-run.ts';

export interface DispatchCall extends DispatchOrigin {
  /** By default, the running one. */
  readonly engine?: PreparedEngine;
  readonly explain?: boolean | undefined;
  /** In place of the engine's own. */
  readonly rule?: PreparedEngine['rule'] | undefined;
  /** The message waits for its provider, even if that has a fallback. */
  readonly noFallback?: boolean | undefined;
}

/** A ruling, with what its evaluation leaves to be committed and counted. */
export interface DispatchEvaluation extends Omit<RuledDispatch, 'action'> {
  /** The dedup keys that the commit must take. */
  readonly claims: PendingClaims;
  readonly validatorAnswers: readonly RecordedAnswer[];
  readonly evaluationMs: number;
}

export interface DecideDependencies extends Dependencies<'validators' | 'clock' | 'onError'> {
  /** The stored counters behind throttles, quotas and dedup keys. */
  readonly cells: Cells;
}

/** Runs the policies. Throttles and quotas count the dispatch at once: `withdraw` undoes that. */
export async function decide(
  deps: DecideDependencies,
  received: DispatchAction,
  engine: PreparedEngine,
  { actor, trace, explain, rule, noFallback }: DispatchCall,
): Promise<DispatchEvaluation> {
  const { clock, onError } = deps;
  const [timeMs, startedAt] = [clock(), performance.now()];
  const counters = new DeferredClaims(deps.cells);
  const validators = deps.validators.portFor({ engine, actor, trace, tenant: received.tenant });
  const options = { timeMs, counters, validators, onError, explain };
  const ruling = await (rule ? rule(received, options) : engine.rule(received, options));
  return {
    ruling,
    engine,
    timeMs,
    actor,
    trace,
    noFallback,
    claims: counters.pending,
    validatorAnswers: validators.answers,
    evaluationMs: performance.now() - startedAt,
  };
}

/** The ruled action, with its template rendered if it has one and is going to be sent. */
export function renderAction(
  { action, outcome }: Ruling,
  { snapshot }: PreparedEngine,
): DispatchAction {
  if (action.template === undefined || !goesAhead(outcome)) return action;
  return { ...action, payload: renderTemplate(snapshot.content, action) };
}

/** Only decides: nothing is counted, stored or sent. */
export async function decideDryRun(
  deps: Dependencies<'counters' | 'validators' | 'clock' | 'onError'>,
  request: unknown,
  engine: PreparedEngine,
  call: DispatchCall,
): Promise<CheckedDryRun> {
  const { clock, counters, onError } = deps;
  const timeMs = clock();
  const action = engine.admit(request, timeMs);
  const validators = deps.validators.portFor({ ...call, engine, tenant: action.tenant });
  const options = { timeMs, counters, validators, onError, explain: call.explain };
  const ruling = await engine.rule(action, { ...options, dryRun: true });
  const answer = dryRunAnswerOf(ruling, renderAction(ruling, engine).payload);
  return checkDryRun(answer, ruling.action, engine.snapshot.content);
}
