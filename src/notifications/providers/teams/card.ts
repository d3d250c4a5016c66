import { type Static, Type } from '@sinclair/typebox';
import { stringifyExactJson } from '../../../base/exact-json.ts';
import { fitText, oneLine } from '../../../base/fit-text.ts';
import { isObject, type Json, type JsonObject } from '../../../base/json.ts';
import { ESCAPES } from '../../../model/notifications/liquid/escaping.ts';
import { oneOf } from '../../../model/validation/fields.ts';
import { hasText, plainFieldsOf, plainTextOf } from '../chat/content.ts';
import { fitChatMarkup, largestFittingLength, MARKDOWN } from '../chat/fit-markup.ts';
import { unsentNote } from '../notes.ts';
import { invalidPayload, payloadCheck } from '../payload.ts';

/** Teams takes 28 KB once it has expanded a card, and has refused requests of 24 KB. */
const MAX_BYTES = 20_000;
/** A card whose texts must be cut shorter than this is refused. */
const MIN_TEXT_LENGTH = 40;
const MAX_TITLE_LENGTH = 300;

const text = Type.Optional(Type.String());
const PayloadSchema = Type.Object({
  text,
  title: text,
  summary: text,
  theme_color: Type.Optional(
    Type.String({ pattern: '^#?[0-9a-fA-F]{6}$', patternErrorMessage: 'write it as "#e74c3c"' }),
  ),
  adaptive_card: Type.Optional(
    Type.Object({
      type: Type.Optional(oneOf(['AdaptiveCard'])),
      body: Type.Array(Type.Object({ type: Type.String() }), { minItems: 1 }),
    }),
  ),
});

type Payload = Static<typeof PayloadSchema>;

const checkShape = payloadCheck(PayloadSchema);

const isBlank = ({ type, text }: JsonObject): boolean => type === 'TextBlock' && !hasText(text);

export function validate(payload: JsonObject): void {
  checkShape(payload);
  const { text, title, adaptive_card } = payload as Payload;
  if (adaptive_card?.body.every(isBlank)) throw invalidPayload('adaptive_card has nothing to show');
  if (adaptive_card || [text, title].some(hasText) || plainTextOf(payload)) return;
  throw invalidPayload('it needs text or adaptive_card');
}

export function note(payload: JsonObject): string | undefined {
  if (payload.adaptive_card) return unsentNote(payload, ['adaptive_card', 'summary']);
  const plain = hasText(payload.text) ? [] : plainFieldsOf(payload);
  return unsentNote(payload, [...Object.keys(PayloadSchema.properties), ...plain]);
}

/** A card has named styles in place of colours, so the hue picks the nearest. */
function styleOf(color: string | undefined): string {
  const [red = 0, green = 0, blue = 0] = Buffer.from(color?.replace('#', '') ?? '', 'hex');
  if (Math.max(red, green, blue) - Math.min(red, green, blue) < 32) return 'emphasis';
  if (blue >= red && blue >= green) return 'accent';
  if (green > red) return 'good';
  return green - blue > (red - blue) / 3 ? 'warning' : 'attention';
}

/** Unlike a TextBlock, it is not read as Markdown. */
export const plainBlock = (text: string, style: JsonObject = {}): JsonObject => ({
  type: 'RichTextBlock',
  inlines: [{ type: 'TextRun', text, ...style }],
});

export function banner(title: string, color: string | undefined): JsonObject {
  const heading = plainBlock(fitText(oneLine(title), MAX_TITLE_LENGTH), {
    weight: 'Bolder',
    size: 'Medium',
  });
  return { type: 'Container', style: styleOf(color), bleed: true, items: [heading] };
}

const textBlock = (text: string): JsonObject => ({ type: 'TextBlock', text, wrap: true });

function cardOf(payload: JsonObject): JsonObject {
  const { text, title, theme_color, adaptive_card } = payload as Payload;
  if (adaptive_card) return adaptive_card as JsonObject;
  const written = hasText(text) ? text : ESCAPES.teams(plainTextOf(payload));
  const body = written ? [textBlock(written)] : [];
  if (hasText(title)) return { body: [banner(title, theme_color), ...body] };
  if (!theme_color) return { body };
  return { body: [{ type: 'Container', style: styleOf(theme_color), items: body }] };
}

/**
 * Cuts each visible text to `maxLength`, and removes the mention entities so that nobody is pinged.
 */
function sanitize(value: Json, maxLength: number, place = ''): Json {
  if (Array.isArray(value)) return value.map((item) => sanitize(item, maxLength, place));
  if (!isObject(value)) return value;
  const entries = Object.entries(value as JsonObject).flatMap(([key, inner]) => {
    if (place.toLowerCase() === 'msteams' && key.toLowerCase() === 'entities') return [];
    const isShown = typeof inner === 'string' && (key === 'text' || place === 'facts');
    if (!isShown) return [[key, sanitize(inner as Json, maxLength, key)]];
    return [
      [
        key,
        place === 'inlines' ? fitText(inner, maxLength) : fitChatMarkup(inner, maxLength, MARKDOWN),
      ],
    ];
  });
  return Object.fromEntries(entries);
}

function withMentions(card: JsonObject, mentions: readonly string[]): JsonObject {
  if (mentions.length === 0) return card;
  const entities = mentions.map((id) => ({
    type: 'mention',
    text: `<at>${id}</at>`,
    mentioned: { id, name: id },
  }));
  return {
    ...card,
    body: [...(card.body as Json[]), textBlock(entities.map(({ text }) => text).join(' '))],
    msteams: { ...(isObject(card.msteams) && (card.msteams as JsonObject)), entities },
  };
}

/** The body of the request for a valid payload. */
export function teamsRequestOf(payload: JsonObject, mentions: readonly string[]): string {
  const card = { type: 'AdaptiveCard', version: '1.4', ...cardOf(payload) };
  const summary = hasText(payload.summary)
    ? fitText(oneLine(payload.summary), MAX_TITLE_LENGTH)
    : undefined;
  const encode = (maxLength: number): string => {
    const content = withMentions(sanitize(card, maxLength) as JsonObject, mentions);
    const attachments = [{ contentType: 'application/vnd.microsoft.card.adaptive', content }];
    return stringifyExactJson({ type: 'message', summary, attachments });
  };
  const fits = (maxLength: number): boolean => Buffer.byteLength(encode(maxLength)) <= MAX_BYTES;
  if (fits(MIN_TEXT_LENGTH)) return encode(largestFittingLength(MAX_BYTES, fits));
  throw invalidPayload(`adaptive_card is over ${MAX_BYTES} bytes even with its texts cut`);
}
