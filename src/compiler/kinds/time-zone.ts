import { quote, suggest } from '../../base/spelling.ts';
import type { Report } from '../finding.ts';

export const TIME_ZONE_HELP = 'name one such as Europe/Berlin or UTC';

function isTimeZone(timeZone: string): boolean {
  try {
    new Intl.DateTimeFormat('en-US', { timeZone });
    // Only newer versions of Node take an offset.
    return /^[a-z]/i.test(timeZone);
  } catch {
    return false;
  }
}

/** For the field `timezone` of a document. */
export function checkTimeZone(timezone: string, report: Report): void {
  if (isTimeZone(timezone)) return;
  const message = `unknown time zone ${quote(timezone)}`;
  const help = suggest(timezone, Intl.supportedValuesOf('timeZone'), TIME_ZONE_HELP);
  report({ code: 'invalid-value', path: ['timezone'], message, help });
}
