import type { CompiledApi, CompiledSubscription } from '../../model/gateway/api.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { documentListsOf } from '../../model/snapshot/snapshot-documents.ts';
import { describeBackwardStep, versionPairs } from './lifecycle.ts';
import { type DocumentPair, pairDocuments } from './pairs.ts';
import type { Risk } from './report.ts';

/** Changes that no reviewer can accept, since they break a promise to an API's consumers. */
export function findForbiddenChanges(kind: string, pair: DocumentPair, nowMs: number): Risk[] {
  if (kind === 'Subscription') return brokenVersionLock(pair as DocumentPair<CompiledSubscription>);
  if (kind !== 'Api') return [];
  return versionPairs(pair as DocumentPair<CompiledApi>).flatMap((versions) => {
    const step = describeBackwardStep(versions, nowMs);
    const message = `moves ${step}; a lifecycle only goes forwards, so publish a new version`;
    return step ? [{ code: 'lifecycle-backwards', message }] : [];
  });
}

/** One sentence for each forbidden change. */
export function describeForbiddenChanges(
  before: SnapshotContent,
  after: SnapshotContent,
  nowMs: number,
): string[] {
  const earlier = new Map(documentListsOf(before).map(({ kind, documents }) => [kind, documents]));
  return documentListsOf(after)
    .filter(({ kind }) => kind === 'Api' || kind === 'Subscription')
    .flatMap((list) =>
      pairDocuments(list, earlier.get(list.kind) ?? []).flatMap((pair) =>
        findForbiddenChanges(list.kind, pair, nowMs).map(
          ({ message }) => `${list.kind} ${pair.after?.name} ${message}`,
        ),
      ),
    );
}

function brokenVersionLock({ before, after }: DocumentPair<CompiledSubscription>): Risk[] {
  // In a base that does not compile, these may not have been readable.
  if (!before?.api || !before.version || !after) return [];
  const [was, is] = [before, after].map(({ api, version }) => `${api} ${version}`);
  const message = `is locked to ${was}, and cannot move to ${is}; an upgrade is a new subscription`;
  return was === is ? [] : [{ code: 'version-changed-in-place', message }];
}
