import { Type } from '@sinclair/typebox';
import { isObject, type Json, type JsonObject } from '../../../base/json.ts';
import { ESCAPES } from '../../../model/notifications/liquid/escaping.ts';
import { fields } from '../../../model/validation/fields.ts';
import { hasText, plainFieldsOf, plainTextOf } from '../chat/content.ts';
import { fitChatMarkup, MRKDWN } from '../chat/fit-markup.ts';
import { invalidPayload, payloadCheck } from '../payload.ts';

const MAX_TEXT_LENGTH = 40_000;
const MAX_BLOCKS = 50;
export const MAX_BLOCK_PARTS = 10;
/** By the type of what holds the text. */
const MAX_LENGTHS = new Map([
  ['header', 150],
  ['button', 75],
  ['markdown', 12_000],
  ['image', 2000],
]);
export const MAX_SECTION_LENGTH = 3000;
const MAX_FIELD_LENGTH = 2000;

const textObject = Type.Object({ type: Type.String(), text: Type.String() });
const blocksField = Type.Array(
  Type.Object({
    type: Type.String(),
    fields: Type.Optional(Type.Array(textObject, { minItems: 1, maxItems: MAX_BLOCK_PARTS })),
  }),
  { maxItems: MAX_BLOCKS },
);

const checkShape = payloadCheck(
  Type.Object({
    text: Type.Optional(Type.String()),
    blocks: Type.Optional(blocksField),
    attachments: Type.Optional(
      Type.Array(fields({ color: Type.Optional(Type.String()), blocks: blocksField }), {
        maxItems: 20,
      }),
    ),
  }),
);

interface Payload {
  readonly text?: string;
  readonly blocks?: readonly JsonObject[];
  readonly attachments?: readonly { color?: string; blocks: readonly JsonObject[] }[];
}

function problemOf({ type, text, fields, elements }: JsonObject): string | undefined {
  const isText = isObject(text) && typeof text.text === 'string';
  if (type === 'header' && !(isText && text.type === 'plain_text')) {
    return 'a header needs text: {type: plain_text, text}';
  }
  if (type === 'section' && !(text === undefined ? fields : isText)) {
    return 'a section needs text: {type, text}, or fields';
  }
  const count = Array.isArray(elements) ? elements.length : 0;
  const isWrong = type === 'context' && (count === 0 || count > MAX_BLOCK_PARTS);
  return isWrong ? `a context needs from 1 to ${MAX_BLOCK_PARTS} elements` : undefined;
}

const ONLY_TEXT = /^(section|header|context|divider|markdown|mrkdwn|plain_text)$/;

function showsSomething(node: unknown): boolean {
  if (Array.isArray(node)) return node.some(showsSomething);
  if (!isObject(node)) return hasText(node);
  const { type, text, fields, elements, accessory } = node;
  return !ONLY_TEXT.test(String(type)) || [text, fields, elements, accessory].some(showsSomething);
}

export function validate(payload: JsonObject): void {
  checkShape(payload);
  const { text, blocks = [], attachments = [] } = payload as Payload;
  const all = [...blocks, ...attachments.flatMap((one) => one.blocks)];
  const problem = all.map(problemOf).find(Boolean);
  if (problem) throw invalidPayload(problem);
  // Dividers alone are a line that someone meant to draw.
  const isLine = all.length > 0 && all.every(({ type }) => type === 'divider');
  if (isLine || all.some(showsSomething) || hasText(text) || plainTextOf(payload)) return;
  throw invalidPayload(
    all.length > 0 ? 'its blocks have nothing to show' : 'it needs text or blocks',
  );
}

/** The fields of a payload that `slackMessageOf` uses. */
export function messageFieldsOf(payload: JsonObject): string[] {
  return [
    'text',
    'blocks',
    'attachments',
    ...(hasText(payload.text) ? [] : plainFieldsOf(payload)),
  ];
}

const KEPT_OR_CONTROL = /&(?:amp|lt|gt);|<(?:https?:\/\/|mailto:|#C|!date\^)[^<>]*>|[&<>]/g;

/** Links, channels, dates and entities stay, so what a template has escaped is not escaped again. */
function escapeAndFit(text: string, limit: number): string {
  const safe = text.replace(KEPT_OR_CONTROL, (found) =>
    found.length > 1 ? found : ESCAPES.slack(found),
  );
  return fitChatMarkup(safe, limit, MRKDWN);
}

const PINGING_ELEMENTS = new Map([
  ['user', 'user_id'],
  ['usergroup', 'usergroup_id'],
  ['broadcast', 'range'],
]);

function sanitize(value: Json, limit = MAX_SECTION_LENGTH): Json {
  if (Array.isArray(value)) return value.map((item) => sanitize(item, limit));
  if (!isObject(value)) return value;
  const node = value as JsonObject;
  const type = String(node.type);
  const whom = PINGING_ELEMENTS.get(type);
  if (whom) return { type: 'text', text: `@${node[whom]}` };
  const own = MAX_LENGTHS.get(type) ?? limit;
  if (typeof node.text === 'string' && ['mrkdwn', 'plain_text', 'markdown'].includes(type)) {
    // Slack refuses an empty text, and without `verbatim` it finds mentions in bare words.
    const text = escapeAndFit(node.text, own) || ' ';
    return { ...node, text, ...(type === 'mrkdwn' && { verbatim: true }) };
  }
  return Object.fromEntries(
    Object.entries(node).map(([key, inner]) => [
      key,
      sanitize(inner as Json, key === 'fields' ? MAX_FIELD_LENGTH : own),
    ]),
  );
}

export const section = (text: string): JsonObject => ({
  type: 'section',
  text: { type: 'mrkdwn', text, verbatim: true },
});

/** What Slack is sent for a valid payload. */
export function slackMessageOf(payload: JsonObject, mentions: readonly string[]): JsonObject {
  const { text, blocks = [], attachments = [] } = payload as Payload;
  const pings = mentions.join(' ');
  const written = hasText(text) ? text : ESCAPES.slack(plainTextOf(payload));
  const line = [pings, escapeAndFit(written, MAX_TEXT_LENGTH - pings.length - 1)]
    .filter(Boolean)
    .join(' ');
  // Beside blocks, `text` shows only in the notification.
  const lead = pings && blocks.length < MAX_BLOCKS ? [section(pings)] : [];
  return {
    ...(line && { text: line }),
    ...(blocks.length > 0 && { blocks: [...lead, ...blocks.map((block) => sanitize(block))] }),
    ...(attachments.length > 0 && { attachments: sanitize(attachments as Json) }),
  };
}
