import { type Static, Type } from '@sinclair/typebox';
import { fitText, oneLine } from '../../../base/fit-text.ts';
import type { JsonObject } from '../../../base/json.ts';
import { ESCAPES } from '../../../model/notifications/liquid/escaping.ts';
import type { ProviderOf } from '../../../model/notifications/provider.ts';
import { RESERVED_USERNAME, USERNAME_RULE } from '../../../model/schema/providers/discord.ts';
import { hasText, plainFieldsOf, plainTextOf } from '../chat/content.ts';
import { fitChatMarkup, largestFittingLength, MARKDOWN } from '../chat/fit-markup.ts';
import { unsentNote } from '../notes.ts';
import { invalidPayload, payloadCheck } from '../payload.ts';

export const MAX_LENGTHS = { title: 256, description: 4096, name: 256, value: 1024, footer: 2048 };
const MAX_CONTENT_LENGTH = 2000;
const MAX_EMBEDS_LENGTH = 6000;
const MAX_USERNAME_LENGTH = 80;
/** Shows as nothing, where Discord refuses a blank. */
const INVISIBLE = '\u200b';

const text = Type.Optional(Type.String());
const address = Type.String({
  pattern: String.raw`^(https?|attachment)://\S+$`,
  patternErrorMessage: 'write a URL',
  maxLength: 2048,
});
const picture = Type.Optional(Type.Object({ url: address }));
const field = Type.Object({
  name: Type.String(),
  value: Type.Unsafe<string | number | boolean>({ not: { type: 'object' } }),
  inline: Type.Optional(Type.Boolean()),
});

const EmbedSchema = Type.Object({
  title: text,
  description: text,
  url: Type.Optional(address),
  color: Type.Optional(Type.Integer({ minimum: 0, maximum: 0xffffff })),
  timestamp: Type.Optional(
    Type.String({ pattern: String.raw`^\d{4}-\d\d-\d\d`, patternErrorMessage: 'use ISO 8601' }),
  ),
  footer: Type.Optional(Type.Object({ text: Type.String() })),
  author: Type.Optional(Type.Object({ name: Type.String() })),
  image: picture,
  thumbnail: picture,
  fields: Type.Optional(Type.Array(field, { maxItems: 25 })),
});

const PayloadSchema = Type.Object({
  content: text,
  embeds: Type.Optional(Type.Array(EmbedSchema, { maxItems: 10 })),
  username: text,
  avatar_url: Type.Optional(address),
  tts: Type.Optional(Type.Boolean()),
});

type Embed = Static<typeof EmbedSchema>;
type Payload = Static<typeof PayloadSchema>;

const checkShape = payloadCheck(PayloadSchema);

const showsSomething = (embed: Embed): boolean =>
  [embed.title, embed.description, embed.footer?.text, embed.author?.name].some(hasText) ||
  Boolean(embed.fields?.length || embed.image || embed.thumbnail);

export function validate(payload: JsonObject, hasFiles: boolean): void {
  checkShape(payload);
  const { content, embeds = [], username } = payload as Payload;
  if (username !== undefined && RESERVED_USERNAME.test(username)) {
    throw invalidPayload(`username is wrong (${USERNAME_RULE})`);
  }
  if (!embeds.every(showsSomething)) throw invalidPayload('an embed has nothing to show');
  if (hasFiles || hasText(content) || embeds.length > 0 || plainTextOf(payload)) return;
  throw invalidPayload('it needs content or embeds');
}

export function note(payload: JsonObject): string | undefined {
  const plain = hasText(payload.content) ? [] : plainFieldsOf(payload);
  return unsentNote(payload, [...Object.keys(PayloadSchema.properties), ...plain]);
}

/** Gives each text that counts towards the total to `map`, with its own limit. */
function mapTexts(embed: Embed, map: (text: string, limit: number) => string): Embed {
  const { title, description, footer, author, fields } = embed;
  return {
    ...embed,
    ...(title && { title: map(title, MAX_LENGTHS.title) }),
    ...(description && { description: map(description, MAX_LENGTHS.description) }),
    ...(footer && { footer: { ...footer, text: map(footer.text, MAX_LENGTHS.footer) } }),
    ...(author && { author: { ...author, name: map(author.name, MAX_LENGTHS.name) } }),
    ...(fields && {
      fields: fields.map((one) => ({
        ...one,
        name: map(one.name, MAX_LENGTHS.name),
        value: map(String(one.value), MAX_LENGTHS.value),
      })),
    }),
  };
}

/** The longest texts are cut first, so that titles and short fields survive the total limit. */
function fitEmbeds(embeds: readonly Embed[]): Embed[] {
  const lengths: number[] = [];
  for (const embed of embeds) {
    mapTexts(embed, (one, limit) => {
      lengths.push(Math.min(one.length || 1, limit));
      return one;
    });
  }
  const maxLength = largestFittingLength(
    MAX_LENGTHS.description,
    (max) => lengths.reduce((sum, length) => sum + Math.min(length, max), 0) <= MAX_EMBEDS_LENGTH,
  );
  const fit = (one: string, limit: number): string =>
    hasText(one) ? fitChatMarkup(one, Math.min(limit, maxLength), MARKDOWN) : INVISIBLE;
  return embeds.map((embed) => mapTexts(embed, fit));
}

function allowedMentions(mentions: readonly string[]): JsonObject {
  const ids = (form: RegExp): string[] => [
    ...new Set(mentions.flatMap((mention) => form.exec(mention)?.[1] ?? [])),
  ];
  const parse = mentions.some((mention) => mention.startsWith('@')) ? ['everyone'] : [];
  return { parse, users: ids(/^<@!?(\d+)>$/), roles: ids(/^<@&(\d+)>$/) };
}

function contentOf(payload: JsonObject, mentions: readonly string[]): string {
  const written = hasText(payload.content)
    ? payload.content
    : ESCAPES.markdown(plainTextOf(payload));
  // One permission covers both words, so a configured @here would let the text's @everyone ping.
  const safe = mentions.some((mention) => mention.startsWith('@'))
    ? written.replace(/@(?=everyone|here)/g, `@${INVISIBLE}`)
    : written;
  const pings = mentions.length > 0 ? `${mentions.join(' ')}\n` : '';
  return (pings + fitChatMarkup(safe, MAX_CONTENT_LENGTH - pings.length, MARKDOWN)).trimEnd();
}

/** What Discord is sent for a valid payload. */
export function discordMessageOf(
  payload: JsonObject,
  mentions: readonly string[],
  settings: ProviderOf<'discord'>,
): object {
  const { embeds, tts, ...sender } = payload as Payload;
  const { username = settings.username, avatar_url = settings.avatarUrl } = sender;
  return {
    content: contentOf(payload, mentions) || undefined,
    embeds: embeds && fitEmbeds(embeds),
    username: username && fitText(oneLine(username), MAX_USERNAME_LENGTH),
    avatar_url,
    tts,
    allowed_mentions: allowedMentions(mentions),
  };
}
