// Takes a notification from its request to its answer. `dispatch` lists the stages in order, and
// the other files of this folder hold them. Routes, schedules and alerts call it through `Delivery`.

import { BylawError } from '../../base/errors.ts';
import { isObject } from '../../base/json.ts';
import { readAction } from '../../engine/dispatch/admission.ts';
import { refundDecision } from '../../engine/refund.ts';
import type { Approvals } from '../../guardrails/approvals/approvals.ts';
import type { DispatchAction } from '../../model/notifications/dispatch.ts';
import type {
  DispatchAnswer,
  DispatchReferences,
} from '../../model/notifications/dispatch-answer.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import { CommitInDoubt } from '../../runtime/store/database.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Dependencies } from '../dependencies.ts';
import { openEvents } from '../events/open-events.ts';
import type { Groups } from '../groups/groups.ts';
import type { Outbox, TryNow } from '../sending/outbox.ts';
import type { Workflows } from '../workflows/workflows.ts';
import {
  dispatchAnswerOf,
  findFirstAnswer,
  MALFORMED_FINGERPRINT,
  requestFingerprintOf,
} from './answers.ts';
import { holdForApproval } from './approval-hold.ts';
import type { Commits } from './commits.ts';
import { type DecideDependencies, type DispatchCall, decide, renderAction } from './decide.ts';
import type { DeliveryMetrics } from './delivery-metrics.ts';
import { deliveryOf, hasOwnWork, isLarge, prepareCommit } from './prepare-commit.ts';

/** A request that loses a race is decided again, and then sees the winner's id or dedup key. */
const MAX_RULINGS = 10;

export interface DispatchDependencies
  extends DecideDependencies,
    Dependencies<'store' | 'trail' | 'cipher' | 'limits'> {
  readonly approvals: Approvals;
  readonly groups: Groups;
  readonly workflows: Workflows;
  readonly outbox: Outbox;
  readonly commits: Commits;
  readonly metrics: DeliveryMetrics;
}

export async function dispatch(
  deps: DispatchDependencies,
  request: unknown,
  engine: PreparedEngine,
  call: DispatchCall,
): Promise<DispatchAnswer> {
  const { approvals, groups, workflows, outbox, commits, metrics } = deps;

  // 1. Validate the request and fill in its defaults.
  let received: DispatchAction;
  try {
    received = engine.admit(request, deps.clock());
  } catch (error) {
    return answerRetryOrThrow(deps, request, error);
  }
  const fingerprint = hasCallerId(request) ? requestFingerprintOf(received) : undefined;

  for (let rulings = 0; rulings < MAX_RULINGS; rulings++) {
    // 2. If the caller has used this id before, repeat the first answer.
    const firstAnswer = fingerprint && (await findFirstAnswer(deps, received, fingerprint));
    if (firstAnswer) return firstAnswer;

    // 3. Run the policies.
    const evaluation = await decide(deps, received, engine, call);
    const { ruling } = evaluation;
    try {
      // 4. Render the template, and check that the provider's queue has room.
      const prepared = prepareCommit(evaluation, renderAction(ruling, engine), fingerprint);
      const { depths } = ruling.delayedUntil === undefined ? outbox : outbox.delays;
      if (prepared.needsQueue) await depths.assertRoom(ruling.provider, prepared.tenantHash);

      // 5. Commit the id, the dedup keys and the audit records, with the work that they cause.
      let references: DispatchReferences | undefined;
      let tryNow: TryNow | undefined;
      const storeWork = async (tx: Transaction): Promise<DispatchReferences | undefined> => {
        await openEvents(tx, deps.trail, prepared);
        if (ruling.outcome === 'pending_approval') {
          references = await holdForApproval(tx, approvals, outbox, prepared, deliveryOf(prepared));
        } else if (ruling.outcome === 'grouped') {
          references = await groups.start(tx, prepared);
        } else if (ruling.outcome === 'workflow_started') {
          references = await workflows.start(tx, prepared);
        } else if (prepared.needsQueue) {
          tryNow = await outbox.enqueueNow(tx, deliveryOf(prepared), engine);
        }
        return references;
      };
      const isCommitted = await (hasOwnWork(prepared) || isLarge(prepared)
        ? commits.commit(prepared, storeWork)
        : commits.commitShared(prepared));

      if (isCommitted) {
        // 6. Make the first delivery attempt. `Commits` has already written a message to a log.
        const report = prepared.logSend?.report ?? (await tryNow?.());

        // 7. Answer.
        const answer = dispatchAnswerOf(prepared.summary, report, references);
        metrics.count(evaluation, answer, prepared.shownTenant);
        return answer;
      }
    } catch (error) {
      // A commit in doubt may still be sent, so it must stay counted against its limits.
      if (!(error instanceof CommitInDoubt)) await refundDecision(ruling);
      throw error;
    }
    // Another request took the id or a dedup key first. Undo the counts and decide again.
    await refundDecision(ruling);
  }
  throw new BylawError('QUEUE_FULL', 'too many requests compete for the same dedup key');
}

function hasCallerId(request: unknown): boolean {
  return isObject(request) && typeof request.id === 'string';
}

function fingerprintOfRefused(request: unknown): string {
  try {
    return requestFingerprintOf(readAction(request, 0));
  } catch (error) {
    if (error instanceof BylawError) return MALFORMED_FINGERPRINT;
    throw error;
  }
}

/** A retry gets its first answer even if a newer snapshot has removed its provider. */
async function answerRetryOrThrow(
  deps: Dependencies<'store' | 'cipher' | 'limits' | 'clock'>,
  request: unknown,
  error: unknown,
): Promise<DispatchAnswer> {
  const { id, tenant } = isObject(request) ? request : ({} as Record<string, unknown>);
  const mayBeRetry = typeof id === 'string' && typeof tenant === 'string';
  const firstAnswer =
    mayBeRetry && (await findFirstAnswer(deps, { id, tenant }, fingerprintOfRefused(request)));
  if (firstAnswer) return firstAnswer;
  throw error;
}
