import { parseDuration, writeDuration } from '../../base/duration.ts';
import { formatPath, type Path } from '../../base/json.ts';
import { quote } from '../../base/spelling.ts';
import type { Report } from '../finding.ts';

export interface DurationRange {
  /** By default, 1. */
  readonly leastMs?: number;
  readonly mostMs: number;
}

/** Text that is no duration at all has been reported by its schema. */
export function checkDuration(
  text: string | undefined,
  { leastMs = 1, mostMs }: DurationRange,
  path: Path,
  report: Report,
): void {
  const ms = parseDuration(text ?? '');
  if (text === undefined || ms === undefined || (ms >= leastMs && ms <= mostMs)) return;
  report({
    code: 'invalid-value',
    path,
    message: `${formatPath(path)} cannot be ${quote(text)}`,
    help: `use from ${writeDuration(leastMs)} to ${writeDuration(mostMs)}`,
  });
}
