import type { CompiledSubscription } from '../../../model/gateway/api.ts';
import { onBothSides, type RiskRules } from './rule.ts';

const access = ({ app, api, version }: CompiledSubscription): string =>
  `${app} call ${api} ${version}`;

export const subscriptionRules: RiskRules<CompiledSubscription> = () => ({
  'subscription-added': ({ before, after }) =>
    !before &&
    after &&
    `lets ${access(after)} on the plan ${after.plan}` +
      (after.status === 'active' ? '' : ', once it is active'),
  'subscription-activated': onBothSides(
    (was, is) => was.status !== 'active' && is.status === 'active' && `now lets ${access(is)}`,
  ),
  'subscription-stopped': ({ before, after }) =>
    before?.status === 'active' && after?.status !== 'active' && `no longer lets ${access(before)}`,
  'subscription-changed': onBothSides((was, is) => {
    const changed = (['app', 'key', 'plan'] as const).filter((field) => was[field] !== is[field]);
    const values = changed.map((field) => `the ${field} ${is[field]}`);
    return values.length > 0 && `now has ${values.join(' and ')}`;
  }),
});
