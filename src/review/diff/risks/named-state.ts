import type { CompiledSubscription } from '../../../model/gateway/api.ts';
import type { CompiledPolicy, SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { onBothSides, type RiskRules } from './rule.ts';

interface Named {
  readonly name: string;
}

const LOST_BY_POLICY: Readonly<Record<string, string>> = {
  spend: 'its budget starts again',
  rate_limit: 'its count starts again',
  throttle: 'its count starts again',
  deduplicate: 'it forgets what it has seen',
  group: 'its open groups take no more actions',
};

function whenRenamed<Document extends Named>(
  lossOf: (document: Document, base: SnapshotContent) => string | false | undefined,
): RiskRules<Document> {
  return ({ before }) => ({
    'state-reset': onBothSides((was, is) => {
      const loss = was.name !== is.name && lossOf(was, before);
      return loss && `is renamed from ${was.name}, so ${loss}`;
    }),
  });
}

function hasLimits(
  { api, version, plan }: CompiledSubscription,
  { apis }: SnapshotContent,
): boolean {
  const versions = apis.find(({ name }) => name === api)?.versions;
  const terms = versions
    ?.find((one) => one.version === version)
    ?.plans.find(({ name }) => name === plan);
  return Boolean(terms?.rateLimit ?? terms?.quota);
}

/** A node stores these documents' state under their names, so a rename leaves it behind. */
export const namedStateRules = {
  Policy: whenRenamed<CompiledPolicy>(
    ({ enabled, mode, check, action }) =>
      enabled &&
      mode === 'enforce' &&
      (LOST_BY_POLICY[check?.type ?? ''] ?? LOST_BY_POLICY[action.type]),
  ),
  Quota: whenRenamed(() => 'its count starts again'),
  Schedule: whenRenamed(() => 'it forgets its last tick, and catches up on none that it missed'),
  StateMachine: whenRenamed(() => 'an event that is open is opened again'),
  Webhook: whenRenamed(() => 'its waiting deliveries are not sent'),
  Subscription: whenRenamed<CompiledSubscription>(
    (subscription, base) => hasLimits(subscription, base) && "its plan's limits start again",
  ),
};
