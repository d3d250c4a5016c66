import { millisecondsOf } from '../../../base/duration.ts';
import type { ActionType } from '../../../model/schema/actions.ts';
import type { CompiledActionOf, CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { isNoNarrower, isNoWider } from './covers.ts';
import { budgetRaised } from './limit.ts';
import type { RiskRules } from './rule.ts';

function activeAction<Name extends ActionType>(
  policy: CompiledPolicy | undefined,
  type: Name,
): CompiledActionOf<Name> | undefined {
  const runs = policy?.enabled && policy.mode === 'enforce' && policy.action.type === type;
  return runs ? (policy.action as CompiledActionOf<Name>) : undefined;
}

function lengthOf(delay: CompiledActionOf<'delay'>): string {
  return delay.for ? `for ${delay.for}` : `until ${delay.until} in ${delay.timezone}`;
}

/** What sends actions elsewhere, or later, or sends more of them. */
export const dispatchRules: RiskRules<CompiledPolicy> = ({ clearance }) => ({
  'reroute-changed': ({ before, after }) => {
    const [was, is] = [activeAction(before, 'reroute'), activeAction(after, 'reroute')];
    if (!was) return is && `now reroutes to ${is.provider}`;
    if (!is) return `no longer reroutes to ${was.provider}`;
    if (was.provider !== is.provider) return `reroutes to ${is.provider}, not ${was.provider}`;
    const isNarrower = before && after && !isNoNarrower(before, after, clearance);
    return isNarrower && `has a changed condition, and may reroute less to ${is.provider}`;
  },
  'delay-added': ({ before, after }) => {
    const [was, is] = [activeAction(before, 'delay'), activeAction(after, 'delay')];
    if (!is) return undefined;
    if (!was) return `now delays messages ${lengthOf(is)}`;
    const isNoLonger =
      was.for && is.for
        ? millisecondsOf(is.for) <= millisecondsOf(was.for)
        : lengthOf(is) === lengthOf(was);
    if (!isNoLonger) return `delays messages ${lengthOf(is)}, not ${lengthOf(was)}`;
    const isWider = before && after && !isNoWider(before, after, clearance);
    return isWider && `has a changed condition, and may delay more messages ${lengthOf(is)}`;
  },
  'throttle-loosened': ({ before, after }) => {
    const [was, is] = [activeAction(before, 'throttle'), activeAction(after, 'throttle')];
    return was && (is ? budgetRaised(was, is) : 'no longer throttles');
  },
});
