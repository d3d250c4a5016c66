import type { ActionType } from '../../../model/schema/actions.ts';
import type { CompiledActionOf, CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { isNoNarrower } from './covers.ts';
import { budgetRaised } from './limit.ts';
import type { RiskRules } from './rule.ts';

function activeAction<Name extends ActionType>(
  policy: CompiledPolicy | undefined,
  type: Name,
): CompiledActionOf<Name> | undefined {
  const runs = policy?.enabled && policy.mode === 'enforce' && policy.action.type === type;
  return runs ? (policy.action as CompiledActionOf<Name>) : undefined;
}

/** What sends actions elsewhere, or sends more of them. */
export const dispatchRules: RiskRules<CompiledPolicy> = ({ clearance }) => ({
  'reroute-changed': ({ before, after }) => {
    const [was, is] = [activeAction(before, 'reroute'), activeAction(after, 'reroute')];
    if (!was) return is && `now reroutes to ${is.provider}`;
    if (!is) return `no longer reroutes to ${was.provider}`;
    if (was.provider !== is.provider) return `reroutes to ${is.provider}, not ${was.provider}`;
    const isNarrower = before && after && !isNoNarrower(before, after, clearance);
    return isNarrower && `has a changed condition, and may reroute less to ${is.provider}`;
  },
  'throttle-loosened': ({ before, after }) => {
    const [was, is] = [activeAction(before, 'throttle'), activeAction(after, 'throttle')];
    return was && (is ? budgetRaised(was, is) : 'no longer throttles');
  },
});
