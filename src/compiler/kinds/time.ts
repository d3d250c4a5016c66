import type { Path } from '../../base/json.ts';
import { quote } from '../../base/spelling.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { parseExpiry } from '../../model/access/api-key.ts';
import type { Report } from '../finding.ts';

/** A date or an RFC 3339 time, in the one spelling that sorts as text. */
export function inUtc(text: string | undefined, path: Path, report: Report): string | undefined {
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
