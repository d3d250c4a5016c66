import { formatDuration, parseDuration } from '../base/duration.ts';
import type { Path } from '../base/json.ts';
import { formatPath } from '../base/json.ts';
import { quote, suggest } from '../base/text.ts';
import { formatTimestamp } from '../base/timestamp.ts';
import { parseExpiry } from '../model/access/api-key.ts';
import type { Report } from './finding.ts';

export interface DurationRange {
  /** By default, 1. */
  readonly minMs?: number;
  readonly maxMs: number;
}

/** Text that is no duration at all has been reported by its schema. */
export function checkDuration(
  text: string | undefined,
  { minMs = 1, maxMs }: DurationRange,
  path: Path,
  report: Report,
): void {
  const ms = parseDuration(text ?? '');
  if (text === undefined || ms === undefined || (ms >= minMs && ms <= maxMs)) return;
  report({
    code: 'invalid-value',
    path,
    message: `${formatPath(path)} cannot be ${quote(text)}`,
    help: `use from ${formatDuration(minMs)} to ${formatDuration(maxMs)}`,
  });
}

/** A date or an RFC 3339 time, in the one spelling that sorts as text. */
export function compileTimestamp(
  text: string | undefined,
  path: Path,
  report: Report,
): string | undefined {
  if (text === undefined) return undefined;
  const time = parseExpiry(text);
  if (time !== undefined) return formatTimestamp(time);
  report({
    code: 'invalid-value',
    path,
    message: `${path.at(-1)} cannot be ${quote(text)}`,
    help: 'write a date such as 2030-01-31, or a time with its zone such as 2030-01-31T18:00:00Z',
  });
  return undefined;
}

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

/** Finds what the pattern of a `url` field lets through. An empty one was reported already. */
export function checkUrl(url: string, report: Report, path: Path = ['url']): void {
  if (url === '' || URL.canParse(url)) return;
  const help = 'check its host and port';
  report({ code: 'invalid-value', path, message: 'the URL is not valid', help });
}
