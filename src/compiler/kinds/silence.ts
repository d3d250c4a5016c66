import { quote } from '../../base/text.ts';
import { parseTimestamp } from '../../base/timestamp.ts';
import { DISPATCH_VARIABLES } from '../../model/policy/variables.ts';
import { parseTimeOfDay, type SilenceDocument, WEEKDAYS } from '../../model/schema/silence.ts';
import type { CompiledSilence } from '../../model/snapshot/snapshot.ts';
import { ConditionCompiler } from '../conditions/conditions.ts';
import { checkTimeZone, TIME_ZONE_HELP } from '../field-values.ts';
import type { Report, ValidFields } from '../finding.ts';

type Silence = ValidFields<SilenceDocument>;
type Refuse = (field: keyof Silence, message: string, help: string) => void;

const ENDS = ['from', 'until'] as const;

export function compileSilence(silence: Silence, report: Report): CompiledSilence {
  const { name, description, when, from, until, days, timezone } = silence;
  const refuse: Refuse = (field, message, help) => {
    const isThere = silence[field] !== undefined;
    report({ code: isThere ? 'invalid-value' : 'missing-field', path: [field], message, help });
  };
  const recurs = days || ENDS.some((end) => parseTimeOfDay(silence[end]) !== undefined);
  (recurs ? checkRecurring : checkSingle)(silence, refuse);
  if (recurs && timezone !== undefined) checkTimeZone(timezone, report);
  const conditions = new ConditionCompiler(DISPATCH_VARIABLES, report);
  return {
    name,
    description,
    when: when === undefined ? undefined : conditions.compile(when, ['when']),
    from,
    until,
    days: days && WEEKDAYS.filter((day) => days.includes(day)),
    timezone,
  };
}

function checkSingle(silence: Silence, refuse: Refuse): void {
  const help = 'write a time with its zone, such as 2026-03-01T09:00:00Z, or one such as 22:00';
  const [from, until] = ENDS.map((end) => {
    const text = silence[end];
    const timeMs = text === undefined ? undefined : parseTimestamp(text);
    if (text !== undefined && timeMs === undefined) {
      refuse(end, `${end} cannot be ${quote(text)}`, help);
    }
    return timeMs;
  });
  if (silence.until === undefined) refuse('until', 'the silence never ends', help);
  if (from !== undefined && until !== undefined && until <= from) {
    refuse('until', 'the silence is over before it starts', 'make until later than from');
  }
  if (silence.timezone !== undefined && until !== undefined) {
    refuse('timezone', 'only a recurring silence has a timezone', 'put the offset in the times');
  }
}

function checkRecurring(silence: Silence, refuse: Refuse): void {
  const { from, until, timezone } = silence;
  for (const end of from === undefined && until === undefined ? [] : ENDS) {
    if (parseTimeOfDay(silence[end]) !== undefined) continue;
    const help = 'write hours and minutes, from 00:00 to 23:59';
    refuse(end, `a recurring silence needs a time of day as ${end}`, help);
  }
  if (from !== undefined && from === until) {
    refuse('until', 'from and until are the same', 'for whole days, give only days');
  }
  if (timezone === undefined) {
    refuse('timezone', 'a recurring silence needs a timezone', TIME_ZONE_HELP);
  }
}
