import { BylawError, usageError } from '../base/errors.ts';
import type { Snapshot } from '../model/snapshot/snapshot.ts';
import type { PublishGuard } from '../release/publish.ts';
import { describeForbiddenChanges } from './diff/forbidden.ts';

const MAX_LISTED_ERRORS = 10;

export interface PublishGuardOptions {
  readonly allowForbidden: boolean;
  /** As the operator wrote it. */
  readonly reason: string | undefined;
  readonly clock?: () => number;
}

/** Refuses what `bylaw diff` would, since a change can reach a registry with no pull request. */
export function createPublishGuard(
  next: Snapshot,
  options: PublishGuardOptions,
): PublishGuard | undefined {
  const { allowForbidden, reason, clock = Date.now } = options;
  if (allowForbidden && !reason?.trim()) {
    throw usageError('--allow-forbidden needs a reason', 'say why with --reason');
  }
  // Removing an API is a risk, but breaks no lock.
  if (next.content.apis.length === 0) return undefined;
  return (stable) => {
    const found = describeForbiddenChanges(stable.content, next.content, clock());
    if (allowForbidden || found.length === 0) return found;
    const more =
      found.length > MAX_LISTED_ERRORS ? [`and ${found.length - MAX_LISTED_ERRORS} more`] : [];
    const lines = ['nothing was published:', ...found.slice(0, MAX_LISTED_ERRORS), ...more];
    throw new BylawError('CHANGE_FORBIDDEN', lines.join('\n  '), {
      help: 'to undo a release, roll back; to publish this anyway, add --allow-forbidden and --reason',
    });
  };
}
