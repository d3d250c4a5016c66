// The `note` of a response, which says what was left out of a message that was sent.

import { fitText } from '../../base/fit-text.ts';
import type { JsonObject } from '../../base/json.ts';

const MAX_NAMES = 20;
const MAX_NAME_LENGTH = 60;

export function joinNotes(...notes: unknown[]): string | undefined {
  return notes.filter(Boolean).join('; ') || undefined;
}

/** Names the fields of a payload that are not among `sent`, and never their values. */
export function unsentNote(payload: JsonObject, sent: readonly string[]): string | undefined {
  const unsent = Object.keys(payload).filter((field) => !sent.includes(field));
  if (unsent.length === 0) return undefined;
  const names = unsent
    .slice(0, MAX_NAMES)
    .map((field) => JSON.stringify(fitText(field, MAX_NAME_LENGTH)));
  const more = unsent.length > MAX_NAMES ? ` and ${unsent.length - MAX_NAMES} more` : '';
  return `sent without the payload's ${names.join(', ')}${more}`;
}
