import type { Continue, GatewayRuling, Refusal } from '../../model/gateway/gateway.ts';
import type { Violation } from '../../model/policy/decision.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import type { Evaluation } from '../evaluation.ts';
import type { GatewayState } from './state.ts';

export const GO_ON: Continue = Object.freeze({ outcome: 'continue' });

type Policies = ReadonlyMap<string, CompiledPolicy>;

/** A block stands, whatever a later policy answers. */
export function rulingOf(
  found: Evaluation,
  state: GatewayState,
  policies: Policies,
): GatewayRuling {
  if (state.verdict === 'block' || state.verdict === 'require_approval') {
    return refusalOf(found, policies);
  }
  const { answered, headerChanges: headers, changedText: text } = state;
  if (answered) return answered;
  if (!headers && text === undefined) return GO_ON;
  return { outcome: 'continue', headers, body: text === undefined ? text : Buffer.from(text) };
}

/** A validator may ask for an approval, but a gateway request cannot wait for one. */
const refuses = ({ action }: Violation): boolean =>
  action === 'block' || action === 'require_approval';

function refusalOf({ violations, faults }: Evaluation, policies: Policies): Refusal {
  const violation = violations.find(refuses);
  if (!violation) {
    // The cause stays in the decision: it may name an address, or tell how to get past the policy.
    const policy = faults.at(-1)?.policy ?? '';
    const message = `Policy ${policy} could not be evaluated`;
    return { outcome: 'blocked', status: 403, policy, message };
  }
  const { policy, message, reason, retryAfterMs } = violation;
  const check = policies.get(policy)?.check;
  if (check?.type === 'rate_limit') {
    return { outcome: 'rate_limited', status: 429, policy, message, retryAfterMs };
  }
  const blocked = { outcome: 'blocked', status: 403, policy, message } as const;
  if (check?.type !== 'oauth') return blocked;
  if (reason === 'missing_token') return { ...blocked, status: 401, challenge: 'Bearer' };
  const challenge = `Bearer error="${reason}"`;
  if (reason === 'invalid_token') return { ...blocked, status: 401, challenge };
  return { ...blocked, challenge: `${challenge}, scope="${check.scopes?.join(' ')}"` };
}
