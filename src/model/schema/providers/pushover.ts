import { Type } from '@sinclair/typebox';
import { fields } from '../../validation/fields.ts';
import { secretField } from '../secret.ts';
import { defaultNameIn, namingProblems } from './named-destinations.ts';
import {
  mapField,
  type ProviderType,
  providerFields,
  routesAll,
  routesField,
  routesIn,
  urlField,
} from './provider-fields.ts';

export const PUSHOVER_URL = 'https://api.pushover.net';

const recipient = Type.String({ description: 'A name in `recipients`.' });

const schema = fields(
  {
    ...providerFields('pushover'),
    appToken: secretField('The token of the application.'),
    recipients: mapField(secretField('A user or group key.'), 'Keys, by a name of your choice.'),
    defaultRecipient: Type.Optional(recipient),
    routes: Type.Optional(routesField(recipient)),
    baseUrl: Type.Optional(urlField(`By default, ${PUSHOVER_URL}.`)),
  },
  { description: 'Sends push notifications through Pushover.' },
);

export const PUSHOVER: ProviderType<typeof schema> = {
  schema,
  rateLimit: { limit: 2, window: '1s' },
  textFields: ['message'],
  audienceFields: ['user_key', 'device'],
  markup: {
    switches: ['html'],
    of: (field, { html }) => (field === 'message' && Number(html) === 1 ? 'html' : undefined),
  },
  missingRecipient(document, levels) {
    const byDefault = defaultNameIn(document.recipients, document.defaultRecipient);
    return byDefault || routesAll(document, levels) ? undefined : 'defaultRecipient';
  },
  endpoints: ({ baseUrl = PUSHOVER_URL }) => [{ path: ['baseUrl'], url: baseUrl }],
  problems: ({ recipients, defaultRecipient, routes }) =>
    namingProblems('recipients', recipients, [
      { path: ['defaultRecipient'], route: defaultRecipient },
      ...routesIn(routes),
    ]),
};
