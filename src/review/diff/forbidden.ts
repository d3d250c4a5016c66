import type { CompiledApi, CompiledSubscription } from '../../model/gateway/api.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { documentListsOf } from '../../model/snapshot/snapshot-documents.ts';
import { stepBack, versionPairs } from './lifecycle.ts';
import { type Pair, pairUp } from './pairs.ts';
import type { Risk } from './report.ts';

/** What no reviewer can accept, since consumers have been promised that it does not happen. */
export function forbiddenIn(kind: string, pair: Pair, nowMs: number): Risk[] {
  if (kind === 'Subscription') return unlocked(pair as Pair<CompiledSubscription>);
  if (kind !== 'Api') return [];
  return versionPairs(pair as Pair<CompiledApi>).flatMap((versions) => {
    const step = stepBack(versions, nowMs);
    const message = `moves ${step}; a lifecycle only goes forwards, so publish a new version`;
    return step ? [{ code: 'lifecycle-backwards', message }] : [];
  });
}

/** One sentence for each forbidden change. */
export function forbiddenBetween(
  before: SnapshotContent,
  after: SnapshotContent,
  nowMs: number,
): string[] {
  const earlier = new Map(documentListsOf(before).map(({ kind, documents }) => [kind, documents]));
  return documentListsOf(after)
    .filter(({ kind }) => kind === 'Api' || kind === 'Subscription')
    .flatMap((list) =>
      pairUp(list, earlier.get(list.kind) ?? []).flatMap((pair) =>
        forbiddenIn(list.kind, pair, nowMs).map(
          ({ message }) => `${list.kind} ${pair.after?.name} ${message}`,
        ),
      ),
    );
}

function unlocked({ before, after }: Pair<CompiledSubscription>): Risk[] {
  // In a base that does not compile, these may not have been readable.
  if (!before?.api || !before.version || !after) return [];
  const [was, is] = [before, after].map(({ api, version }) => `${api} ${version}`);
  const message = `is locked to ${was}, and cannot move to ${is}; an upgrade is a new subscription`;
  return was === is ? [] : [{ code: 'version-changed-in-place', message }];
}
