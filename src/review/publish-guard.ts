import { BylawError, usageError } from '../base/errors.ts';
import type { Snapshot } from '../model/snapshot/snapshot.ts';
import type { PublishGuard } from '../release/publish.ts';
import { forbiddenBetween } from './diff/forbidden.ts';

const MOST_NAMED = 10;

export interface GuardOptions {
  readonly allowForbidden: boolean;
  /** As the operator wrote it. */
  readonly reason: string | undefined;
  readonly clock?: () => number;
}

/** Refuses what `bylaw diff` would, since a change can reach a registry with no pull request. */
export function guardFor(next: Snapshot, options: GuardOptions): PublishGuard | undefined {
  const { allowForbidden, reason, clock = Date.now } = options;
  if (allowForbidden && !reason?.trim()) {
    throw usageError('--allow-forbidden needs a reason', 'say why with --reason');
  }
  // Removing an API is a risk, but breaks no lock.
  if (next.content.apis.length === 0) return undefined;
  return (stable) => {
    const found = forbiddenBetween(stable.content, next.content, clock());
    if (allowForbidden || found.length === 0) return found;
    const more = found.length > MOST_NAMED ? [`and ${found.length - MOST_NAMED} more`] : [];
    const lines = ['nothing was published:', ...found.slice(0, MOST_NAMED), ...more];
    throw new BylawError('CHANGE_FORBIDDEN', lines.join('\n  '), {
      help: 'to undo a release, roll back; to publish this all the same, add --allow-forbidden and --reason',
    });
  };
}
