import { quote } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import type { ActionOf } from '../../model/schema/actions.ts';
import { parseTimeOfDay } from '../../model/schema/silence.ts';
import { checkDuration, checkTimeZone, TIME_ZONE_HELP } from '../field-values.ts';
import type { Report } from '../finding.ts';

/** A delay has either `for`, or `until` with its `timezone`. */
export function checkDelay(action: ActionOf<'delay'>, report: Report): void {
  const { for: duration, until, timezone } = action;
  const refuse = (field: keyof typeof action, message: string, help: string): void => {
    const code = action[field] === undefined ? 'missing-field' : 'invalid-value';
    report({ code, path: ['action', field], message, help });
  };
  checkDuration(duration, { maxMs: LIMITS.delayMs }, ['action', 'for'], report);
  if (until === undefined) {
    if (duration === undefined) {
      refuse(
        'for',
        'a delay needs for or until',
        'write for: 10m, or until: "07:00" with a timezone',
      );
    } else if (timezone !== undefined) {
      refuse('timezone', 'only a delay with until has a timezone', 'remove it');
    }
  } else if (duration !== undefined) {
    refuse(
      'until',
      'a delay has for or until, not both',
      'with a policy for each, the later time holds',
    );
  } else if (parseTimeOfDay(until) === undefined) {
    refuse(
      'until',
      `until cannot be ${quote(until)}`,
      'write hours and minutes, from 00:00 to 23:59',
    );
  } else if (timezone === undefined) {
    refuse('timezone', 'a delay with until needs a timezone', TIME_ZONE_HELP);
  } else {
    checkTimeZone(timezone, (finding) => report({ ...finding, path: ['action', 'timezone'] }));
  }
}
