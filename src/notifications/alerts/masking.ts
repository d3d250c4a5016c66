import type { FoundValues } from '../../detectors/pii/found-values.ts';
import { findPiiValues } from '../../engine/masking/find-values.ts';
import { ALERT_NAMESPACE, dispatchRequestOfNotice } from '../../model/notifications/alert.ts';
import { describeAction } from '../../model/notifications/dispatch.ts';
import type { CompiledPolicy, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { noticeOf } from './aggregation/episode.ts';
import type { LiveAlert } from './live-alert.ts';

/** What the `pii` checks for dispatch would find in the next message about an alert. */
export function piiIn(live: LiveAlert, content: SnapshotContent): FoundValues | undefined {
  const { id, tenant, episode } = live;
  const provider = content.settings.alerts?.providers[0] ?? '';
  const createdAt = episode.latest.time;
  const envelope = { id, tenant, provider, namespace: ALERT_NAMESPACE, createdAt };
  const action = {
    ...envelope,
    ...dispatchRequestOfNotice(noticeOf(episode, episode.phase)),
    attachments: [],
  };
  return findPiiValues(content, 'dispatch', describeAction(action));
}

const alwaysRuns = ({ when, scope, slot, prerequisites }: CompiledPolicy): boolean =>
  !when && !scope && !slot && prerequisites.length === 0;

/**
 * Any other kind of `pii` policy must see the values, or it could route a later notice differently
 * from the onset.
 */
function masksWhateverIsFound({ policies }: SnapshotContent): boolean {
  return policies
    .filter((one) => one.enabled && one.check?.type === 'pii' && one.appliesTo.includes('dispatch'))
    .every((one) => one.action.type === 'mask' && one.mode === 'enforce' && alwaysRuns(one));
}

/** An alert as it is stored: without the values that no message about it would show. */
export function maskAlert(live: LiveAlert, content: SnapshotContent | undefined): LiveAlert {
  const found = content && masksWhateverIsFound(content) && piiIn(live, content);
  if (!found) return live;
  const { latest } = live.episode;
  const fields = Object.entries(latest.fields).map(([name, text]) => [name, found.mask(text)]);
  const texts = {
    title: found.mask(latest.title),
    message: found.mask(latest.message),
    fields: Object.fromEntries(fields),
  };
  return { ...live, episode: { ...live.episode, latest: { ...latest, ...texts } } };
}
