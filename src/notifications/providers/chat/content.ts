// What the chat providers share: mentions, plain text, the parts of an alert, and cutting Markdown
// to a limit without breaking it.

import type { JsonObject } from '../../../base/json.ts';
import type { Mentions } from '../../../model/schema/providers/chat-fields.ts';
import { LEVELS } from '../../../model/schema/providers/provider-fields.ts';
import type { ProviderMessage } from '../provider.ts';

/** Whether it is a string with something to see in it. */
export const hasText = (value: unknown): value is string =>
  typeof value === 'string' && /[^\s\p{Cc}\p{Cf}]/u.test(value);

export function mentionsFor(
  { metadata }: ProviderMessage,
  mentions: Mentions = {},
): readonly string[] {
  // The end of an alert is no reason to wake anyone.
  if (metadata?.phase === 'resolution') return [];
  const level = LEVELS.find((known) => known === metadata?.level);
  return (level && mentions[level]) ?? [];
}

/** The plain text of a payload that has a subject and a body, such as an approval notice. */
export function plainTextOf({ subject, body }: JsonObject): string {
  return [subject, body].filter(hasText).join('\n\n');
}

/** The fields that `plainTextOf` uses. */
export const plainFieldsOf = (payload: JsonObject): string[] =>
  ['subject', 'body'].filter((field) => typeof payload[field] === 'string');
