import { type Static, Type } from '@sinclair/typebox';
import type { Json, JsonObject } from '../../base/json.ts';
import { documentName, fields, oneOf } from '../validation/fields.ts';
import { durationField } from './outbound.ts';
import { CONCEAL_MARK, secretField } from './secret.ts';

export const OAUTH_DEFAULTS = { cacheTtl: '1m', timeout: '5s' } as const;

const text = (description: string) => Type.String({ minLength: 1, maxLength: 200, description });

export const ScopeSchema = fields(
  {
    api: documentName('The name of an Api.'),
    version: Type.Optional(text('Only this version of it.')),
    plan: Type.Optional(text('Only the subscribers of this plan.')),
    route: Type.Optional(text('Only the route with this name.')),
  },
  { description: 'The gateway requests that this policy is for. By default, all of them.' },
);
export type Scope = Static<typeof ScopeSchema>;

export const OauthCheckSchema = fields({
  type: oneOf(['oauth'], { description: 'Violated unless the bearer token is active (RFC 7662).' }),
  url: Type.String({
    pattern: '^https?://[^\\s/?#@\\\\]+([/?][^\\s#]*)?$',
    maxLength: 2000,
    description: 'The introspection endpoint. Plain HTTP and private addresses need --allow-net.',
    [CONCEAL_MARK]: 'write https://HOST/PATH, with no user, password, space or fragment',
  }),
  clientId: text('The name that the gateway has at the token server.'),
  clientSecret: secretField('Its password there.'),
  scopes: Type.Optional(
    Type.Array(
      Type.String({
        pattern: '^[!#-\\[\\]-~]{1,200}$',
        patternErrorMessage: 'write one scope an item, with no space, quote or backslash',
      }),
      { maxItems: 100, uniqueItems: true, description: 'The token must have all of these.' },
    ),
  ),
  audience: Type.Optional(text("The token's `aud` must hold this.")),
  requireTokenType: Type.Optional(
    Type.Boolean({
      default: false,
      description:
        'Refuse a token with no `token_type`, which is how some servers mark refresh tokens.',
    }),
  ),
  cacheTtl: Type.Optional(
    durationField('How long an active token is remembered, if it lives that long. By default, 1m.'),
  ),
  timeout: Type.Optional(durationField('For one call to the token server. By default, 5s.')),
});
export type OauthCheck = Static<typeof OauthCheckSchema>;

/** The actions that only the gateway has. */
export const GATEWAY_ACTION_SCHEMAS = {
  cache: fields({
    type: oneOf(['cache'], { description: 'Answer a GET from the cache, or keep its answer.' }),
    ttl: durationField('How long an answer is kept.'),
    key: Type.Optional(
      Type.String({ minLength: 1, description: 'CEL for what else tells answers apart.' }),
    ),
    shared: Type.Optional(
      Type.Boolean({ description: "Let the consumers of a version have each other's answers." }),
    ),
  }),
  respond: fields({
    type: oneOf(['respond'], { description: "Give this answer in place of the upstream's." }),
    status: Type.Integer({ minimum: 200, maximum: 599, description: 'The HTTP status.' }),
    headers: Type.Optional(
      Type.Unsafe<Record<string, string>>({
        type: 'object',
        additionalProperties: { type: 'string' },
        description: 'The headers of the answer.',
      }),
    ),
    body: Type.Optional(
      Type.Unsafe<Json>({ description: 'A string is sent as text, and anything else as JSON.' }),
    ),
  }),
};

/** The `set` of a `modify` action on the gateway. */
export const MessageChangesSchema = fields({
  headers: Type.Optional(
    Type.Unsafe<Record<string, string | null>>({
      type: 'object',
      additionalProperties: { type: ['string', 'null'] },
      description: 'Headers to set. Null removes one.',
    }),
  ),
  body: Type.Optional(
    Type.Unsafe<JsonObject>({
      type: 'object',
      description: 'Merged into a JSON body. Null removes a field.',
    }),
  ),
});
export type MessageChanges = Static<typeof MessageChangesSchema>;
