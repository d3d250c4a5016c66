import type { CompiledWebhook } from '../../../model/schema/webhook.ts';
import { newHostRule } from './outbound.ts';
import type { RiskRules } from './rule.ts';

const approvalLinkUrl = (webhook: CompiledWebhook | undefined): string | undefined =>
  webhook?.events.includes('approval.requested') ? webhook.url : undefined;

export const webhookRules: RiskRules<CompiledWebhook> = ({ pairs }) => {
  const trusted = new Set(pairs.map(({ before }) => approvalLinkUrl(before)));
  return {
    'new-outbound-host': newHostRule(pairs),
    'approval-links-sent': ({ after }) =>
      approvalLinkUrl(after) !== undefined &&
      !trusted.has(approvalLinkUrl(after)) &&
      'sends approval links to a new address, and whoever reads them can approve',
  };
};
