import { CronTimes } from '../../base/cron.ts';
import { DAY_MS } from '../../base/duration.ts';
import { messageOf } from '../../base/errors.ts';
import { pluralize, quote, suggest } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import {
  type CompiledSchedule,
  DEFAULT_CATCH_UP,
  type ScheduleDocument,
} from '../../model/schema/schedule.ts';
import { checkDuration, checkTimeZone } from '../field-values.ts';
import type { Declared, Report, ValidFields } from '../finding.ts';

const NO_ACTION = { namespace: '', tenant: '', provider: '', actionType: '' };
/** The name is part of the id of each dispatch, which has a limit of its own. */
const MAX_NAME_LENGTH = 160;
const CATCH_UP = { minMs: 60_000, maxMs: 7 * DAY_MS };

export function compileSchedule(
  document: ValidFields<ScheduleDocument>,
  report: Report,
): CompiledSchedule {
  const { name, description, timezone = 'UTC', catchUp = DEFAULT_CATCH_UP } = document;
  const cron = document.cron?.trim().replace(/\s+/g, ' ');
  const refuse = (field: string, message: string, help: string): void =>
    report({ code: 'invalid-value', path: [field], message, help });

  const problem = cron === undefined ? undefined : cronProblem(cron);
  if (problem)
    refuse('cron', problem, 'write "MINUTE HOUR DAY MONTH WEEKDAY", such as "30 9 * * 1-5"');
  checkTimeZone(timezone, report);
  checkDuration(catchUp, CATCH_UP, ['catchUp'], report);
  if (name.length > MAX_NAME_LENGTH) {
    refuse('name', `a schedule's name has at most ${MAX_NAME_LENGTH} characters`, 'shorten it');
  }
  const action = { ...NO_ACTION, ...document.action };
  return { name, description, cron: cron ?? '', timezone, catchUp, action };
}

function cronProblem(cron: string): string | undefined {
  try {
    const first = new CronTimes(cron, 'UTC').after(0);
    return first === undefined ? `${quote(cron)} names a day that never comes` : undefined;
  } catch (error) {
    const cause = messageOf(error).replace(/^CronPattern: /, '');
    return `${quote(cron)} is not a cron expression: ${cause}`;
  }
}

type Named = ReadonlyMap<string, unknown>;

/** Each schedule must name a provider and a template that exist. */
export function checkSchedules(
  schedules: ReadonlyMap<string, Declared<CompiledSchedule>>,
  known: { readonly Provider: Named; readonly Template: Named },
): void {
  [...schedules.values()][LIMITS.schedules]?.input.report({
    code: 'limit-exceeded',
    path: ['name'],
    message: `the project has more than the limit of ${pluralize(LIMITS.schedules, 'schedule')}`,
    help: 'merge some of them',
  });
  for (const { compiled, input } of schedules.values()) {
    for (const [field, kind] of [
      ['provider', 'Provider'],
      ['template', 'Template'],
    ] as const) {
      const name = compiled.action[field];
      if (!name || known[kind].has(name)) continue;
      input.report({
        code: `unknown-${field}`,
        path: ['action', field],
        message: `there is no ${kind} named ${quote(name)}`,
        help: suggest(name, known[kind].keys(), `add a ${kind} of that name`),
      });
    }
  }
}
