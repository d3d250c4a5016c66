import type { OfflineDecision } from '../offline/moderation.ts';
import { addInfluences, causesOf, type Outcome } from './causes.ts';
import type { Result } from './impact-report.ts';

interface Side extends Outcome {
  readonly decision: OfflineDecision;
}

function resultOf({ decision: { decision, gateway } }: Side): Result {
  const outcome = gateway?.outcome;
  return outcome === 'responded' || outcome === 'rate_limited' ? outcome : decision;
}

/** Two exchanges differ in their verdict, or in whether a policy answered. A cache hit is neither. */
export function gatewayDifference(
  before: Side,
  after: Side,
): { from: Result; to: Result; causes: Set<string> } | undefined {
  const [from, to] = [resultOf(before), resultOf(after)];
  if (from === to) return undefined;
  const deciders = [before, after].flatMap(({ decision: { gateway } }) =>
    gateway?.policy && gateway.outcome !== 'cached' ? [gateway.policy] : [],
  );
  const causes =
    deciders.length > 0 ? addInfluences(new Set(deciders), before, after) : causesOf(before, after);
  return { from, to, causes };
}
