// The Telegram adapter. text.ts and markdown.ts turn any text into markup that Telegram accepts,
// bot-api.ts makes the calls, and alert.ts formats alerts.

import { type Static, Type } from '@sinclair/typebox';
import type { JsonObject } from '../../../base/json.ts';
import { pluralize } from '../../../base/text.ts';
import type { ProviderOf } from '../../../model/notifications/provider.ts';
import { defaultNameIn } from '../../../model/schema/providers/named-destinations.ts';
import { toOutboundError } from '../../../runtime/outbound/outbound-error.ts';
import type { Adapter } from '../adapter.ts';
import { hasText, mentionsFor } from '../chat/content.ts';
import { filesWithin } from '../files-within.ts';
import { visibleText } from '../markup/pieces.ts';
import { destinationNamed } from '../named-destination.ts';
import { unsentNote } from '../notes.ts';
import { invalidPayload, payloadCheck } from '../payload.ts';
import type { ProviderMessage } from '../provider.ts';
import { ProviderCache } from '../provider-cache.ts';
import { routeOf } from '../routes.ts';
import { telegramAlert } from './alert.ts';
import { callBot, sendDocuments } from './bot-api.ts';
import { modeNamed, type ParseMode, telegramText } from './text.ts';

type Settings = ProviderOf<'telegram'>;

const MAX_UPLOAD_BYTES = 50_000_000;
const ALBUM_SIZE = 10;

/** Telegram's response to each sent text whose files are still to be sent. */
const posted = new ProviderCache<JsonObject>();

const flag = Type.Optional(Type.Boolean());
const id = Type.Optional(Type.Integer({ minimum: 1 }));

const PayloadSchema = Type.Object({
  text: Type.String(),
  chat: Type.Optional(Type.String()),
  parse_mode: Type.Optional(Type.String()),
  disable_notification: flag,
  disable_web_page_preview: flag,
  protect_content: flag,
  reply_to_message_id: id,
  message_thread_id: id,
});

type Payload = Static<typeof PayloadSchema>;

const checkShape = payloadCheck(PayloadSchema);

function chatOf({ chat }: Partial<Payload>, { chats, defaultChat }: Settings): number | string {
  return destinationNamed(chats, chat ?? defaultNameIn(chats, defaultChat), 'chat');
}

function modeOf({ parse_mode }: Payload, { parseMode }: Settings): ParseMode {
  const mode = modeNamed(parse_mode ?? parseMode);
  if (mode) return mode;
  throw invalidPayload('parse_mode is wrong (use HTML, MarkdownV2, Markdown or none)');
}

/** The fields that a message and its documents share. */
function sharedFieldsOf(message: ProviderMessage, settings: Settings): object {
  const payload = message.payload as Payload;
  const { chat, disable_notification, protect_content } = payload;
  // The id of a topic means something else in another chat.
  const isDefault = !chat || chat === defaultNameIn(settings.chats, settings.defaultChat);
  const routed = isDefault ? routeOf(message, settings.routes) : undefined;
  return {
    chat_id: chatOf(payload, settings),
    message_thread_id: payload.message_thread_id ?? routed,
    disable_notification,
    protect_content,
  };
}

function contentOf(message: ProviderMessage, settings: Settings): object {
  const payload = message.payload as Payload;
  const mode = modeOf(payload, settings);
  const mentions = mentionsFor(message, settings.mentions);
  const { reply_to_message_id: message_id, disable_web_page_preview: is_disabled } = payload;
  return {
    text: telegramText(payload.text, mode, mentions),
    parse_mode: mode.sentAs,
    reply_parameters: message_id && { message_id, allow_sending_without_reply: true },
    link_preview_options: is_disabled ? { is_disabled } : undefined,
  };
}

export const telegram: Adapter<Settings> = {
  alert: telegramAlert,
  plainMessage: {
    field: 'text',
    payload: (text) => ({ text, parse_mode: 'none', disable_web_page_preview: true }),
  },

  validate(written, settings) {
    checkShape(written);
    const payload = written as Payload;
    chatOf(payload, settings);
    const shown = visibleText(modeOf(payload, settings).dialect.read(payload.text));
    if (!hasText(shown)) throw invalidPayload('text has nothing to show');
  },

  note: (payload) => unsentNote(payload, Object.keys(PayloadSchema.properties)),

  destination: ({ payload }, { chats, defaultChat }) =>
    payload.chat ?? defaultNameIn(chats, defaultChat),

  carries: (attachments) => filesWithin(attachments, MAX_UPLOAD_BYTES).slice(0, ALBUM_SIZE),

  async send(message, settings, call): Promise<JsonObject> {
    const { attachments = [], idempotencyKey: key } = message;
    const shared = sharedFieldsOf(message, settings);
    const values = { ...shared, ...contentOf(message, settings) };
    const { message_id = null } =
      posted.get(settings, key) ?? (await callBot('sendMessage', values, settings, call));
    posted.delete(settings, key);
    const body = { message_id };
    try {
      if (attachments.length > 0) await sendDocuments(attachments, shared, settings, call);
      return { body };
    } catch (error) {
      const { retryable, message: why } = toOutboundError(error);
      if (retryable) {
        posted.set(settings, key, body);
        throw error;
      }
      const note = `the text was sent, but its files were refused: ${why}`;
      return { body, attachmentsOmitted: attachments.map((one) => one.id), note };
    }
  },

  async check(settings, call) {
    const { username } = await callBot('getMe', {}, settings, call);
    const ids = Object.values(settings.chats);
    await Promise.all(ids.map((chat_id) => callBot('getChat', { chat_id }, settings, call)));
    return `@${call.excerpt(String(username))} sees ${pluralize(ids.length, 'chat')}`;
  },
};
