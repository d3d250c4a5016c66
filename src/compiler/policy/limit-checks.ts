import { DAY_MS, parseDuration } from '../../base/duration.ts';
import type { Path } from '../../base/json.ts';
import { LIMITS } from '../../model/limits.ts';
import type { CheckOf } from '../../model/schema/checks.ts';
import type { CompiledCheckOf, CompiledCondition } from '../../model/snapshot/snapshot.ts';
import type { ConditionCompiler } from '../conditions/conditions.ts';
import type { Report } from '../finding.ts';

interface Context {
  readonly conditions: ConditionCompiler;
  readonly report: Report;
}

const CHECK_WINDOW = ['check', 'window'];

export function compileRateLimit(
  check: CheckOf<'rate_limit'>,
  context: Context,
): CompiledCheckOf<'rate_limit'> {
  const { limit, window, burst = Math.max(limit, 1) } = check;
  // Beyond this, the bucket's arithmetic would no longer be exact.
  if (
    checkWindow(window, CHECK_WINDOW, context.report) &&
    burst * (parseDuration(window) ?? 0) > 2 ** 52
  ) {
    context.report({
      code: 'limit-exceeded',
      path: ['check', check.burst ? 'burst' : 'limit'],
      message: `a burst of ${burst} is too large for a window of ${window}`,
      help: 'set a smaller burst, or state the same rate for a shorter window',
    });
  }
  return { ...check, burst, key: compileKey(check, context) };
}

export function compileSpend(check: CheckOf<'spend'>, context: Context): CompiledCheckOf<'spend'> {
  checkWindow(check.window, CHECK_WINDOW, context.report);
  return { ...check, key: compileKey(check, context) };
}

function compileKey(
  { key }: { readonly key?: string },
  { conditions }: Context,
): CompiledCondition | undefined {
  return key === undefined ? undefined : conditions.compileKey(key, ['check', 'key']);
}

export function checkWindow(window: string, path: Path, report: Report): boolean {
  const length = parseDuration(window);
  if (length === undefined || (length > 0 && length <= LIMITS.windowDays * DAY_MS)) return true;
  report({
    code: 'invalid-value',
    path,
    message: `a window cannot be ${window}`,
    help: `use a duration from 1ms to ${LIMITS.windowDays}d`,
  });
  return false;
}
