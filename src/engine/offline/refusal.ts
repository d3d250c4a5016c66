import type { Decision } from '../../model/policy/decision.ts';

/**
 * What a node would refuse with an error is blocked by a fault here. `cause` stands in for the
 * policy, and its brackets keep it from being the name of one.
 */
export function refusedDecision(
  snapshotId: string,
  cause: '(request)' | '(chain)',
  error: Error,
): Decision & { readonly decision: 'block' } {
  return {
    id: '',
    snapshot: snapshotId,
    decision: 'block',
    violations: [],
    skippedByChain: [],
    faults: [{ policy: cause, failureMode: 'fail_closed', error: error.message }],
  };
}
