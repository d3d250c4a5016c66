import type { Json, JsonObject } from '../../base/json.ts';
import type { DedupClaim, DispatchAction } from '../../model/notifications/dispatch.ts';
import { PROVIDER_TYPES } from '../../model/schema/provider.ts';
import type { Delay } from '../sending/outgoing.ts';

export interface GroupMember {
  /** Ruled, and with its template rendered. */
  readonly action: DispatchAction;
  /** The payload that its template was given, if it has one. */
  readonly unrendered?: JsonObject | undefined;
  readonly claims: readonly DedupClaim[];
  readonly delay?: Delay | undefined;
}

export interface GroupFacts {
  readonly id: string;
  readonly policy: string;
  readonly values: readonly string[];
}

// Use the fields of every provider type, since a webhook or a fallback may pass a payload on to
// any.
const TYPES = Object.values(PROVIDER_TYPES);
const TEXT_FIELDS = [...new Set(TYPES.flatMap(({ textFields }) => textFields))];
/** Includes the fields that select a markup, since they decide how a text was escaped. */
const AUDIENCE_FIELDS = TYPES.flatMap(({ audienceFields = [], markup }) => [
  ...audienceFields,
  ...(markup?.switches ?? []),
]);

/** Members share a message only if this is equal, so that nobody is sent another's text. */
export function audienceOf(payload: JsonObject): Json {
  // A mail client shows `html` in place of `body`, which would hide a member that has none.
  const html = typeof payload.html === 'string' || (payload.html ?? false);
  const stated: JsonObject = { ...payload, html };
  const hasHtmlBody = typeof payload.html_body === 'string';
  return [html, hasHtmlBody, ...AUDIENCE_FIELDS.map((field) => stated[field] ?? null)];
}

/** The first member's action, with the texts, payloads and attachments of all. */
export function groupActionOf(group: GroupFacts, members: readonly GroupMember[]): DispatchAction {
  const actions = members.map(({ action }) => action);
  const { dedupKey, template, ...first } = actions[0] as DispatchAction;
  const items = actions.map(({ id, actionType, createdAt, payload }) => ({
    id,
    actionType,
    createdAt,
    payload,
  }));
  const { id, policy, values } = group;
  return {
    ...first,
    id,
    payload: {
      ...first.payload,
      ...joinedTexts(actions),
      group: { id, policy, values: [...values], count: items.length, items },
    },
    attachments: actions.flatMap(({ attachments }, at) =>
      attachments.map((one) => ({ ...one, id: `${at + 1}-${one.id}` })),
    ),
  };
}

function joinedTexts(actions: readonly DispatchAction[]): JsonObject {
  const joined = TEXT_FIELDS.flatMap((field) => {
    const texts = actions.map(({ payload }) => payload[field]);
    const present = texts.filter((text) => typeof text === 'string');
    return present.length > 0
      ? [[field, present.join(field.startsWith('html') ? '\n<hr>\n' : '\n\n')]]
      : [];
  });
  return Object.fromEntries(joined);
}
