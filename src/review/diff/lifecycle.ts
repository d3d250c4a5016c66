import { formatTimestamp } from '../../base/timestamp.ts';
import type { CompiledApi, CompiledApiVersion, VersionState } from '../../model/gateway/api.ts';
import { LIFECYCLE_TIMES, lifecycleOf, stateAt } from '../../model/gateway/api-lifecycle.ts';
import { VERSION_STATES } from '../../model/schema/api.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { DocumentPair } from './pairs.ts';
import type { AffectedConsumer } from './report.ts';

export interface VersionPair {
  readonly was: CompiledApiVersion;
  readonly is: CompiledApiVersion | undefined;
}

/** Each version that an API had, with what became of it. */
export function versionPairs({ before, after }: DocumentPair<CompiledApi>): VersionPair[] {
  return (before?.versions ?? []).map((was) => ({
    was,
    is: after?.versions.find(({ version }) => version === was.version),
  }));
}

const isBefore = (one: VersionState, other: VersionState): boolean =>
  VERSION_STATES.indexOf(one) < VERSION_STATES.indexOf(other);

/** How a version's lifecycle moves backwards, if it does. A future date may be postponed. */
export function describeBackwardStep({ was, is }: VersionPair, nowMs: number): string | undefined {
  const reached = stateAt(lifecycleOf(was), nowMs);
  if (!is || reached === 'draft') return undefined;
  if (isBefore(is.state, was.state)) return `${was.version} back from ${was.state} to ${is.state}`;
  for (const field of LIFECYCLE_TIMES) {
    const [old, moved] = [was[field], is[field]];
    if (old && moved && Date.parse(old) <= nowMs && moved > old) {
      return `${field} of ${was.version}, which passed at ${old}, to ${moved}`;
    }
  }
  const state = stateAt(lifecycleOf(is), nowMs);
  return isBefore(state, reached) ? `${was.version} back from ${reached} to ${state}` : undefined;
}

type Effect = Pick<AffectedConsumer, 'effect' | 'at'>;

/** A version's removal, or a deprecation or retirement that the change brings forward. */
function effectsOn({ was, is }: VersionPair, nowMs: number): Effect[] {
  if (!is) return [{ effect: 'removed', at: null }];
  const [old, next] = [lifecycleOf(was), lifecycleOf(is)];
  return (['deprecated', 'retired'] as const).flatMap((effect) => {
    const isSkipped = effect === 'deprecated' && next.deprecated === next.retired;
    if (isSkipped || Math.max(next[effect], nowMs) >= old[effect]) return [];
    return { effect, at: next[effect] > nowMs ? formatTimestamp(next[effect]) : null };
  });
}

/** The subscriptions, of either side, to versions that a change deprecates, retires or removes. */
export function findAffectedConsumers(
  pair: DocumentPair<CompiledApi>,
  sides: { readonly before: SnapshotContent; readonly after: SnapshotContent; nowMs: number },
): AffectedConsumer[] {
  const names = [pair.before?.name, pair.after?.name];
  return versionPairs(pair).flatMap((versions) =>
    effectsOn(versions, sides.nowMs).flatMap((effect) => {
      const { version } = versions.was;
      const subscribers = [...sides.before.subscriptions, ...sides.after.subscriptions]
        .filter((one) => names.includes(one.api) && one.version === version)
        .map(({ name, app }) => [name, { subscription: name, app, version, ...effect }] as const);
      return [...new Map(subscribers).values()];
    }),
  );
}
