import { fitText, oneLine } from '../../../base/fit-text.ts';
import type { AlertNotice } from '../../../model/notifications/alert.ts';

const MAX_FIELDS = 20;
const MAX_NAME_LENGTH = 60;
const MAX_VALUE_LENGTH = 300;

/** Plain text, short enough for a table. If some do not fit, the last row says so. */
export function alertFieldsOf({ fields }: AlertNotice): (readonly [name: string, value: string])[] {
  const all = Object.entries(fields).map(
    ([name, value]) =>
      [fitText(oneLine(name), MAX_NAME_LENGTH), fitText(value, MAX_VALUE_LENGTH)] as const,
  );
  if (all.length <= MAX_FIELDS) return all;
  const kept = all.slice(0, MAX_FIELDS - 1);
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
