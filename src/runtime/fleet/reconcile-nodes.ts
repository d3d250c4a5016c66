import { BylawError } from '../../base/errors.ts';
import { LIMITS } from '../../model/limits.ts';
import { describeNodeError, forEachNode } from './each-node.ts';
import type { Reconciliation } from './fleet-node.ts';
import { FLEET_LIMITS } from './limits.ts';
import { readReconciliation } from './node-answers.ts';
import { checkNodeUrls, fetchNodeJson } from './node-client.ts';

export interface ReconcileResult {
  readonly url: string;
  readonly id: string | null;
  readonly outcome: Reconciliation['outcome'] | 'unreachable';
  readonly appliedSnapshotId: string | null;
  readonly error: string | null;
}

export function reconcileNodes(
  nodeUrls: readonly string[],
  token: string | undefined,
  reason: string,
): Promise<ReconcileResult[]> {
  if (reason.trim() === '' || reason.length > LIMITS.justificationCharacters) {
    const message = `the reason must not be blank, or longer than ${LIMITS.justificationCharacters} characters`;
    throw new BylawError('USAGE_ERROR', message);
  }
  return forEachNode<ReconcileResult>(checkNodeUrls(nodeUrls, token), async (url) => {
    const signal = AbortSignal.timeout(FLEET_LIMITS.reconcileMs);
    const call = { method: 'POST', body: { reason }, token, signal } as const;
    try {
      const answer = await fetchNodeJson(url, '/v1/node/reconcile', call, FLEET_LIMITS.answerBytes);
      const { id, outcome, appliedSnapshotId, lastSyncError } = readReconciliation(answer);
      return { url, id, outcome, appliedSnapshotId, error: lastSyncError };
    } catch (cause) {
      return {
        url,
        id: null,
        outcome: 'unreachable',
        appliedSnapshotId: null,
        error: describeNodeError(cause),
      };
    }
  });
}
