// What a publish would undo: a newer commit, a rollback or a canary. Each is a warning, and an error
// under `--strict`. The checks read the head that the new release follows, and the registry gives a
// sequence to one release only, so a publisher that loses a race is checked again.

import { BylawError } from '../../base/errors.ts';
import type { Rollout } from '../canary.ts';
import type { ReleaseStatement } from '../statement.ts';

export interface Hazard {
  readonly problem: string;
  /** How to go on after a refusal. */
  readonly help: string;
  /** How to go on after it has been published. */
  readonly remedy: string;
}

export const ROLL_BACK_REMEDY = 'roll back if that was not meant';

export function findEndedCanary(current: ReleaseStatement, next: Rollout): Hazard[] {
  const running = current.canary?.snapshotId;
  if (running === undefined || running === next.canary?.snapshotId) return [];
  const how = running === next.snapshotId ? ' by giving it to every node' : '';
  return [
    {
      problem: `this ends the canary of ${running}${how}`,
      help: 'promote the canary or roll it back, then publish again',
      remedy: 'next time, promote it or roll it back first',
    },
  ];
}

export function uncheckedHazard(cause: string): Hazard {
  return {
    problem: `cannot tell what this replaces: ${cause}`,
    help: 'restore the files that "bylaw verify" names',
    remedy: 'check that it was not a rollback or a canary',
  };
}

export function unreadableReleaseHazard(sequence: number): Hazard {
  return uncheckedHazard(`sequence ${sequence} is unreadable`);
}

export const warningOf = ({ problem, remedy }: Hazard): string => `${problem}; ${remedy}`;

export function refuseHazards(hazards: readonly Hazard[]): void {
  if (hazards.length === 0) return;
  const lines = ['nothing was published:', ...hazards.map(({ problem }) => problem)];
  const steps = new Set(hazards.map(({ help }) => help));
  throw new BylawError('PUBLISH_REFUSED', lines.join('\n  '), {
    help: [...steps, 'to publish this anyway, publish once without --strict'].join('; '),
  });
}
