import { Type } from '@sinclair/typebox';
import { fields } from '../../validation/fields.ts';
import { secretField } from '../secret.ts';
import {
  type ProviderType,
  plainOrSecret,
  providerFields,
  routesAll,
  routesField,
  urlField,
} from './provider-fields.ts';

export const TWILIO_URL = 'https://api.twilio.com';

const PHONE = String.raw`(whatsapp:)?\+[1-9]\d{1,14}`;

export const phoneField = (description: string) =>
  Type.String({
    pattern: `^${PHONE}$`,
    patternErrorMessage: 'write the number in quotes, with its country code: "+12025550143"',
    description,
  });

export const senderField = Type.String({
  pattern: `^(${PHONE}|MG[0-9a-fA-F]{32}|[A-Za-z0-9][A-Za-z0-9 &_+-]{0,10})$`,
  patternErrorMessage: 'write "+12025550143", a messaging service SID or a sender name',
  description: 'A number, a short code, a sender name or the SID of a messaging service.',
});

const accountSid = Type.String({
  pattern: '^AC[0-9a-fA-F]{32}$',
  patternErrorMessage: 'an account SID is "AC" and 32 hexadecimal digits',
});

const recipient = phoneField('Who gets a message whose payload names nobody.');

const schema = fields(
  {
    ...providerFields('twilio'),
    accountSid: plainOrSecret(accountSid, 'The SID of the account.'),
    authToken: secretField('The auth token of the account.'),
    from: senderField,
    to: Type.Optional(recipient),
    routes: Type.Optional(routesField(recipient)),
    baseUrl: Type.Optional(urlField(`By default, ${TWILIO_URL}.`)),
  },
  { description: 'Sends text messages through Twilio.' },
);

export const TWILIO: ProviderType<typeof schema> = {
  schema,
  rateLimit: { limit: 10, window: '10s' },
  textFields: ['body'],
  audienceFields: ['to'],
  missingRecipient: (document, levels) =>
    document.to || routesAll(document, levels) ? undefined : 'to',
  endpoints: ({ baseUrl = TWILIO_URL }) => [{ path: ['baseUrl'], url: baseUrl }],
};
