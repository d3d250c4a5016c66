import { BylawError } from '../../base/errors.ts';
import { isObject } from '../../base/json.ts';
import { LIMITS } from '../../model/limits.ts';
import {
  type DispatchAction,
  type DryRunAnswer,
  dryRunAnswerOf,
  goesAhead,
  type Ruling,
} from '../../model/notifications/dispatch.ts';
import type { CheckedDryRun } from '../../model/notifications/dispatch-answer.ts';
import { readDispatchRequest } from '../../model/notifications/dispatch-request.ts';
import { renderTemplate } from '../../model/notifications/template.ts';
import type { Decision, Verdict } from '../../model/policy/decision.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { Engine } from '../engine.ts';
import { answerOrRefund } from '../refund.ts';
import type { EvaluationOptions } from '../request-state.ts';
import { refusedDecision } from './refusal.ts';

/** The answer of a node's dry run, though limits do count here unless `options` says otherwise. */
export async function dryRunDispatch(
  engine: Engine,
  request: unknown,
  options: EvaluationOptions,
  check: (answer: DryRunAnswer, action: DispatchAction, content: SnapshotContent) => CheckedDryRun,
): Promise<CheckedDryRun> {
  return answerOrRefund(engine.dispatch(request, options), (ruling) =>
    check(renderDryRun(ruling, engine), ruling.action, engine.snapshot.content),
  );
}

function renderDryRun(ruling: Ruling, engine: Engine): DryRunAnswer {
  if (!goesAhead(ruling.outcome)) return dryRunAnswerOf(ruling);
  return dryRunAnswerOf(ruling, renderTemplate(engine.snapshot.content, ruling.action));
}

/** What only this snapshot refuses, such as an unknown provider, is blocked by a fault here. */
export async function dispatchOffline(
  engine: Engine,
  request: unknown,
  options: EvaluationOptions,
): Promise<Decision & { readonly dispatch?: DryRunAnswer }> {
  try {
    return await answerOrRefund(engine.dispatch(request, options), (ruling) => {
      const answer = renderDryRun(ruling, engine);
      const { metadata } = ruling.action;
      return { ...answer, decision: verdictOf(answer), metadata, dispatch: answer };
    });
  } catch (error) {
    const isWellFormed = readDispatchRequest(request).problems.length === 0;
    if (!(error instanceof BylawError && isWellFormed)) throw error;
    return refusedDecision(engine.snapshot.id, '(request)', error);
  }
}

function verdictOf({ outcome }: DryRunAnswer): Verdict {
  if (outcome === 'pending_approval') return 'require_approval';
  return goesAhead(outcome) ? 'allow' : 'block';
}

/** An agent call has neither field. */
export function isDispatchRequest(request: Record<string, unknown>): boolean {
  return 'provider' in request && 'payload' in request;
}

/** A record has only the size of an attachment, so zeros stand in for its content. */
export function recordedDispatch(request: Record<string, unknown>): { request: object } {
  if (!Array.isArray(request.attachments)) return { request };
  const attachments = request.attachments.map((one: unknown) => {
    if (!isObject(one)) return one;
    const { sizeBytes, ...facts } = one;
    const size = Number(sizeBytes);
    if (!Number.isInteger(size) || size < 0 || size > LIMITS.exportValueBytes) return one;
    return { ...facts, dataBase64: Buffer.alloc(size).toString('base64') };
  });
  return { request: { ...request, attachments } };
}
