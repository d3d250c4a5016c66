import { fitText, oneLine } from '../../../base/fit-text.ts';
import type { AlertNotice } from '../../../model/notifications/alert.ts';

const MOST_FIELDS = 20;
const NAME = 60;
const VALUE = 300;

/** Plain text, short enough for a table. If some do not fit, the last row says so. */
export function fieldsOf({ fields }: AlertNotice): (readonly [name: string, value: string])[] {
  const all = Object.entries(fields).map(
    ([name, value]) => [fitText(oneLine(name), NAME), fitText(value, VALUE)] as const,
  );
  if (all.length <= MOST_FIELDS) return all;
  const kept = all.slice(0, MOST_FIELDS - 1);
  return [...kept, ['…', `${all.length - kept.length} more fields`]];
}

/** Nothing escapes a backtick inside a fence, so an invisible space keeps it from ending one. */
export function fenced(
  code: string,
  limit: number,
  encode = (text: string): string => text,
): string {
  const inside = (text: string): string => encode(text).replaceAll('`', '`\u200b');
  return `\`\`\`\n${fitText(code, limit - 8, { escape: inside })}\n\`\`\``;
}
