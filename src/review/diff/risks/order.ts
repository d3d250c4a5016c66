import { isDeepStrictEqual } from 'node:util';
import { endsEvaluation } from '../../../compiler/policy/unreachable.ts';
import { scopeCovers, scopesOverlap } from '../../../model/gateway/scope.ts';
import { isCountingAction } from '../../../model/policy/check-effects.ts';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import type { DocumentPair } from '../pairs.ts';
import { isNoWider } from './covers.ts';
import { isBlocking, isGuarding, prerequisiteRenamer } from './policy.ts';
import { type RiskRules, withNames } from './rule.ts';

type PolicyPair = DocumentPair<CompiledPolicy>;
type Policy = CompiledPolicy | undefined;

/** It can end evaluation without blocking. */
export function canBypass(policy: Policy): boolean {
  if (!policy?.enabled || isBlocking(policy) || isCountingAction(policy.action)) return false;
  if (policy.action.type === 'cache') return policy.mode === 'enforce';
  // Nothing gets to the upstream, or back from it.
  if (policy.action.type === 'respond') return false;
  return policy.appliesTo.some((entry) => endsEvaluation(policy, entry));
}

const DIVERTING = ['require_approval', 'reroute', 'throttle'];

/** On dispatch the first terminal action decides, so these can be skipped like a block. */
export function protects(policy: Policy): boolean {
  if (!policy?.enabled || policy.mode === 'shadow') return false;
  const diverts = policy.appliesTo.includes('dispatch') && DIVERTING.includes(policy.action.type);
  return diverts || isGuarding(policy);
}

export function precedence(
  ordered: readonly CompiledPolicy[],
): (first: Policy, next: Policy) => boolean {
  const positions = new Map(ordered.map((policy, at) => [policy, at]));
  return (first, next) =>
    first !== undefined &&
    first.phase === next?.phase &&
    (positions.get(first) ?? 0) < (positions.get(next) ?? 0) &&
    scopesOverlap(first.scope, next.scope) &&
    first.appliesTo.some((entry) => next.appliesTo.includes(entry));
}

export const namesOf = (pairs: PolicyPair[]): string[] =>
  pairs.map(({ after }) => after?.name ?? '');

/** An `allow` or a short circuit that takes requests away from blocking policies. */
export const orderRules: RiskRules<CompiledPolicy> = ({ before, after, pairs, clearance }) => {
  const [wasAhead, isAhead] = [precedence(before.policies), precedence(after.policies)];
  const renamed = prerequisiteRenamer(pairs);
  const blockers = new Set(pairs.filter((one) => protects(one.before) && protects(one.after)));
  const exits = pairs.filter((pair) => canBypass(pair.after));
  const unchangedExits = new Set(exits.filter((one) => isDeepStrictEqual(one.before, one.after)));

  const overtakes = (exit: PolicyPair, blocker: PolicyPair): boolean =>
    isAhead(exit.after, blocker.after) && !wasAhead(exit.before, blocker.before);
  const isWider = ({ before: was, after: is }: PolicyPair): boolean => {
    if (!was || !is || !canBypass(was) || !isNoWider(was, is, clearance)) return true;
    if (is.appliesTo.some((entry) => !was.appliesTo.includes(entry))) return true;
    if (!scopeCovers(was.scope, is.scope)) return true;
    if (was.prerequisites.length === 0) return false;
    return (
      was.chainTrigger !== is.chainTrigger || !isDeepStrictEqual(renamed(was), is.prerequisites)
    );
  };
  return {
    'bypass-added': (exit) => {
      if (!canBypass(exit.after) || unchangedExits.has(exit)) return undefined;
      const wider = isWider(exit);
      const behind = [...blockers].filter(
        (one) =>
          (wider ? isAhead(exit.after, one.after) : overtakes(exit, one)) &&
          !clearance.clears(one, exit),
      );
      const words = wider && canBypass(exit.before) ? 'may let more requests' : 'now lets requests';
      return withNames(`${words} skip`, namesOf(behind));
    },
    'moved-behind-bypass': (blocker) => {
      if (!blockers.has(blocker)) return undefined;
      const ahead = [...unchangedExits].filter(
        (exit) => overtakes(exit, blocker) && !clearance.clears(blocker, exit),
      );
      return withNames('is now skipped by requests that match', namesOf(ahead));
    },
  };
};
