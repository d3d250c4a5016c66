import { Type } from '@sinclair/typebox';
import { fields } from '../../validation/fields.ts';
import { chatUrlField, mentionsField } from './chat-fields.ts';
import {
  markupIn,
  type ProviderType,
  providerFields,
  routesField,
  urlEndpoints,
  urlField,
} from './provider-fields.ts';

/** Discord refuses a message from a sender of such a name. */
export const RESERVED_USERNAME = /discord|clyde|^\s*(everyone|here)?\s*$/i;
export const USERNAME_RULE =
  'Discord takes no name that is blank, "everyone" or "here", or has "discord" or "clyde" in it';

const url = chatUrlField('The secret that holds the URL of a webhook.');

const schema = fields(
  {
    ...providerFields('discord'),
    url,
    username: Type.Optional(Type.String({ maxLength: 80, description: 'Shown as the sender.' })),
    avatarUrl: Type.Optional(urlField("The sender's picture.")),
    routes: Type.Optional(routesField(url)),
    mentions: Type.Optional(
      mentionsField(
        /^(<@[!&]?\d{1,20}>|@here|@everyone)$/,
        'write "<@123>" for a user, "<@&123>" for a role, "@here" or "@everyone"',
      ),
    ),
  },
  { description: 'Posts to Discord.' },
);

export const DISCORD: ProviderType<typeof schema> = {
  schema,
  rateLimit: { limit: 5, window: '2s' },
  textFields: ['content'],
  markup: markupIn(/^(content|embeds\.(title|description|fields\.(name|value)))$/, 'markdown'),
  endpoints: urlEndpoints,
  problems({ username }) {
    if (username === undefined || !RESERVED_USERNAME.test(username)) return [];
    const message = 'username is not allowed';
    return [{ code: 'invalid-value', path: ['username'], message, help: USERNAME_RULE }];
  },
};
