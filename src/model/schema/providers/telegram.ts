import { Type } from '@sinclair/typebox';
import type { Markup } from '../../notifications/liquid/escaping.ts';
import { conditional, fields, oneOf } from '../../validation/fields.ts';
import { secretField } from '../secret.ts';
import { mentionsField } from './chat-fields.ts';
import { defaultNameIn, namingProblems } from './named-destinations.ts';
import {
  mapField,
  type ProviderType,
  providerFields,
  routesField,
  urlField,
} from './provider-fields.ts';

export const TELEGRAM_URL = 'https://api.telegram.org';

const MARKUPS = new Map<string, Markup>([
  ['html', 'html'],
  // Legacy Markdown is sent as MarkdownV2, whose escapes work inside a span too.
  ['markdown', 'telegramMarkdownV2'],
  ['markdownv2', 'telegramMarkdownV2'],
]);

const chatId = Type.Unsafe<number | string>({
  description: 'The id of a chat, or the @name of a channel.',
  ...conditional(
    { type: 'number' },
    Type.Integer(),
    Type.String({
      pattern: String.raw`^(-?\d{1,19}|@\w{4,32})$`,
      patternErrorMessage: 'write the id of a chat, such as -1001234567890, or "@channel"',
    }),
  ),
});

const schema = fields(
  {
    ...providerFields('telegram'),
    botToken: secretField('The token of the bot.'),
    chats: mapField(chatId, 'The chats that it may write to, by a name of your choice.'),
    defaultChat: Type.Optional(Type.String({ description: 'For a payload that names no chat.' })),
    parseMode: Type.Optional(
      oneOf(['HTML', 'MarkdownV2', 'Markdown'], { description: 'By default, text is plain.' }),
    ),
    routes: Type.Optional(
      routesField(Type.Integer({ minimum: 1, description: 'A topic of the default chat.' })),
    ),
    mentions: Type.Optional(
      mentionsField(/^@\w{4,32}$/, 'write a username in quotes, such as "@oncall"'),
    ),
    baseUrl: Type.Optional(urlField(`By default, ${TELEGRAM_URL}.`)),
  },
  { description: 'Sends messages as a Telegram bot.' },
);

export const TELEGRAM: ProviderType<typeof schema> = {
  schema,
  rateLimit: { limit: 20, window: '1m' },
  textFields: ['text'],
  audienceFields: ['chat', 'message_thread_id'],
  markup: {
    switches: ['parse_mode'],
    of: (field, { parse_mode }, { parseMode }) =>
      field === 'text' ? MARKUPS.get(String(parse_mode ?? parseMode).toLowerCase()) : undefined,
  },
  missingRecipient: ({ chats, defaultChat }) =>
    defaultNameIn(chats, defaultChat) ? undefined : 'defaultChat',
  endpoints: ({ baseUrl = TELEGRAM_URL }) => [{ path: ['baseUrl'], url: baseUrl }],
  problems: ({ chats, defaultChat }) =>
    namingProblems('chats', chats, [{ path: ['defaultChat'], route: defaultChat }]),
};
