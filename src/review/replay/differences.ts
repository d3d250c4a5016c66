import type { OfflineDecision } from '../../engine/offline/moderation.ts';
import { addInfluences, findCauses, type SideDecision } from './causes.ts';
import type { ReplayResult } from './impact-report.ts';

export interface ReplayedSide extends SideDecision {
  readonly decision: OfflineDecision;
}

/** A request that names what one side lacks is refused there, and has no ruling. */
function dispatchResultOf({ decision: { dispatch } }: ReplayedSide): ReplayResult {
  return dispatch?.outcome ?? 'refused';
}

function destinationOf({ decision: { dispatch } }: ReplayedSide): string | undefined {
  const { outcome, provider, workflow } = dispatch ?? {};
  return outcome === 'rerouted' || outcome === 'delayed' ? provider : workflow;
}

function delayersOf({ decision: { violations } }: ReplayedSide): string[] {
  return violations.filter(({ action }) => action === 'delay').map(({ policy }) => policy);
}

function decidersOf({ decision: { dispatch, faults } }: ReplayedSide): string[] {
  if (!dispatch) return faults.map(({ policy }) => policy);
  const decider = dispatch.quota ?? dispatch.silence ?? dispatch.policy;
  return decider === null ? [] : [decider];
}

/** Two rulings differ in their outcome, in their delay, or in the provider or workflow that they lead to. */
export function dispatchDifference(
  before: ReplayedSide,
  after: ReplayedSide,
): { from: ReplayResult; to: ReplayResult; causes: Set<string> } | undefined {
  const [from, to] = [dispatchResultOf(before), dispatchResultOf(after)];
  if (from === to && destinationOf(before) === destinationOf(after)) {
    const [wasUntil, isUntil] = [before, after].map((one) => one.decision.dispatch?.delayedUntil);
    if (wasUntil === isUntil) return undefined;
    const delayers = new Set([before, after].flatMap(delayersOf));
    return { from, to, causes: addInfluences(delayers, before, after) };
  }
  const [was, is] = [decidersOf(before), decidersOf(after)];
  // The earlier of two deciders is the cause: the other only decides what gets past it.
  const isBehind = (
    name: string,
    others: string[],
    { relations, decision }: ReplayedSide,
  ): boolean =>
    relations.resultOf(name, decision) !== 'absent' &&
    others.some((other) => !decision.dispatch?.policy || relations.precedes(other, name));
  const first = [
    ...was.filter((name) => !isBehind(name, is, after)),
    ...is.filter((name) => !isBehind(name, was, before)),
  ];
  const causes = new Set(first.length > 0 ? first : [...was, ...is]);
  return { from, to, causes: addInfluences(causes, before, after) };
}

function gatewayResultOf({ decision: { decision, gateway } }: ReplayedSide): ReplayResult {
  const outcome = gateway?.outcome;
  return outcome === 'responded' || outcome === 'rate_limited' ? outcome : decision;
}

/** Two exchanges differ in their verdict, or in whether a policy answered. A cache hit is neither. */
export function gatewayDifference(
  before: ReplayedSide,
  after: ReplayedSide,
): { from: ReplayResult; to: ReplayResult; causes: Set<string> } | undefined {
  const [from, to] = [gatewayResultOf(before), gatewayResultOf(after)];
  if (from === to) return undefined;
  const deciders = [before, after].flatMap(({ decision: { gateway } }) =>
    gateway?.policy && gateway.outcome !== 'cached' ? [gateway.policy] : [],
  );
  const causes =
    deciders.length > 0
      ? addInfluences(new Set(deciders), before, after)
      : findCauses(before, after);
  return { from, to, causes };
}
