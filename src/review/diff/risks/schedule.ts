import { quote } from '../../../base/text.ts';
import type { CompiledSchedule } from '../../../model/schema/schedule.ts';
import type { RiskRules } from './rule.ts';

export const scheduleRules: RiskRules<CompiledSchedule> = () => ({
  'schedule-sends': ({ before, after }) => {
    if (!after) return undefined;
    const { tenant, provider } = after.action;
    const isNew = before?.action.tenant !== tenant || before.action.provider !== provider;
    return isNew && `dispatches to ${quote(provider)} as ${quote(tenant)}, with no key`;
  },
});
