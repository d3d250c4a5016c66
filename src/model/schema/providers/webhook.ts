import { Type } from '@sinclair/typebox';
import { fields } from '../../validation/fields.ts';
import { headerProblems, unlimitedHeadersField } from '../outbound-headers.ts';
import { secretField } from '../secret.ts';
import {
  type ProviderType,
  plainOrSecret,
  providerFields,
  routesField,
  urlEndpoints,
  urlField,
} from './provider-fields.ts';

const SET_BY_BYLAW = /^(idempotency-key|webhook-(id|timestamp|signature)|trace(parent|state))$/i;

const url = plainOrSecret(urlField('A URL.'), 'Where to POST: a URL, or a secret that holds one.');

const schema = fields(
  {
    ...providerFields('webhook'),
    url,
    routes: Type.Optional(routesField(url)),
    headers: Type.Optional(unlimitedHeadersField('Sent with each message, on every route.')),
    signingSecret: Type.Optional(secretField('Signs each message, as Standard Webhooks.')),
  },
  { description: 'Posts each payload as JSON.' },
);

export const WEBHOOK: ProviderType<typeof schema> = {
  schema,
  rateLimit: { limit: 100, window: '1s' },
  textFields: [],
  endpoints: urlEndpoints,
  problems: ({ headers = {} }) => headerProblems(headers, SET_BY_BYLAW),
};
