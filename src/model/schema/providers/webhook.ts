import { Type } from '@sinclair/typebox';
import { quote } from '../../../base/text.ts';
import { fields } from '../../validation/fields.ts';
import type { SchemaProblem } from '../../validation/validate.ts';
import { CONCEAL_MARK, secretField } from '../secret.ts';
import {
  isSecret,
  mapField,
  type ProviderType,
  plainOrSecret,
  providerFields,
  routesField,
  type TextOrSecret,
  urlEndpoints,
  urlField,
} from './provider-fields.ts';

const HEADER_NAME = /^[A-Za-z0-9][\w-]{0,99}$/;
const SET_BY_BYLAW =
  /^(host|connection|keep-alive|upgrade|expect|transfer-encoding|content-(type|length)|idempotency-key|webhook-(id|timestamp|signature)|trace(parent|state))$/i;
const CREDENTIAL = /authorization|cookie|api[-_]?key|token|secret|password/i;

const url = plainOrSecret(urlField('A URL.'), 'Where to POST: a URL, or a secret that holds one.');

const headerValue = plainOrSecret(
  Type.String({
    pattern: '^[ -~]*$',
    maxLength: 4096,
    [CONCEAL_MARK]: 'write one line of ASCII text in quotes, or {secret: NAME}',
  }),
  'Text, or a secret.',
);

const schema = fields(
  {
    ...providerFields('webhook'),
    url,
    routes: Type.Optional(routesField(url)),
    headers: Type.Optional(mapField(headerValue, 'Sent with each message, on every route.')),
    signingSecret: Type.Optional(secretField('Signs each message, as Standard Webhooks.')),
  },
  { description: 'Posts each payload as JSON.' },
);

function headerProblems([name, value]: [string, TextOrSecret]): SchemaProblem[] {
  const path = ['headers', name];
  if (!HEADER_NAME.test(name) || SET_BY_BYLAW.test(name)) {
    const help = HEADER_NAME.test(name)
      ? 'Bylaw sets it; remove it'
      : 'use letters, digits and "-"';
    const message = `a header cannot be named ${quote(name)}`;
    return [{ code: 'invalid-value', path, onKey: true, message, help }];
  }
  if (isSecret(value) || !CREDENTIAL.test(name)) return [];
  const message = `headers.${name} must name a secret or be encrypted`;
  const help = 'write {secret: NAME}, and replace a secret that has been committed';
  return [{ code: 'plain-secret', path, message, help }];
}

export const WEBHOOK: ProviderType<typeof schema> = {
  schema,
  rateLimit: { limit: 100, window: '1s' },
  textFields: [],
  endpoints: urlEndpoints,
  problems: ({ headers = {} }) => Object.entries(headers).flatMap(headerProblems),
};
