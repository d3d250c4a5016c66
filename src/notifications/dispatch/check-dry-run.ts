import type { DispatchAction, DryRunAnswer } from '../../model/notifications/dispatch.ts';
import type { CheckedDryRun } from '../../model/notifications/dispatch-answer.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { OutboundError } from '../../runtime/outbound/outbound-error.ts';
import { providerOf } from '../providers/provider-of.ts';

/** A group or a workflow sends another payload than the action's own. */
const SENT_AS_IT_IS: readonly string[] = ['executed', 'rerouted', 'delayed', 'pending_approval'];

/** Adds to a dry run what its provider would refuse or leave out. It calls no service. */
export function checkDryRun(
  answer: DryRunAnswer,
  action: DispatchAction,
  { providers }: SnapshotContent,
): CheckedDryRun {
  const { outcome, provider, payload } = answer;
  const settings = providers.find(({ name }) => name === provider);
  if (!settings || !payload || !SENT_AS_IT_IS.includes(outcome)) return answer;
  try {
    const omissions = providerOf(settings).dryRun({
      ...action,
      payload,
      idempotencyKey: action.id,
    });
    return omissions.note ? { ...answer, response: { provider, ...omissions } } : answer;
  } catch (error) {
    if (!(error instanceof OutboundError)) throw error;
    const isAtOnce = outcome === 'executed' || outcome === 'rerouted';
    const { kind, message } = error;
    return { ...answer, outcome: isAtOnce ? 'failed' : outcome, error: { kind, message } };
  }
}
