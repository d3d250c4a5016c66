import { type Static, Type } from '@sinclair/typebox';
import { LIMITS } from '../limits.ts';
import { fields, header, oneOf } from '../validation/fields.ts';
import { CircuitBreakerSchema, durationField, priceField } from './outbound.ts';
import { FAILURE_MODES } from './policy.ts';
import { CONCEAL_MARK, secretField } from './secret.ts';

const text = (description: string, maxLength: number) =>
  Type.String({ minLength: 1, maxLength, description });

const RuleGroupSchema = fields({
  name: text('The name of the group, as results show it.', 200),
  rules: Type.Array(text('A rule in plain language.', 2000), {
    minItems: 1,
    uniqueItems: true,
    description: 'What the content must keep to.',
  }),
});

export const HTTP_VALIDATOR_FIELDS = {
  signingSecret: Type.Optional(secretField('For `http`: the key that signs each request.')),
  headerPrefix: Type.Optional(
    Type.String({
      pattern: '^[A-Za-z][A-Za-z0-9]*(-[A-Za-z0-9]+)*$',
      patternErrorMessage: 'use letters and digits with "-" between them, such as X-Acme',
      maxLength: 100,
      description: 'For `http`: replaces `X-Bylaw` in the names of the headers.',
    }),
  ),
};

export const LLM_VALIDATOR_FIELDS = {
  model: Type.Optional(text('For `llm`: the name of the model.', 200)),
  apiKey: Type.Optional(secretField('For `llm`: the bearer key, if the endpoint needs one.')),
  prompt: Type.Optional(text('For `llm`: what to allow and what to deny.', 100_000)),
  ruleGroups: Type.Optional(
    Type.Array(RuleGroupSchema, {
      minItems: 1,
      description: 'For `llm`: named lists of rules, each of which gets a result of its own.',
    }),
  ),
  confidenceThreshold: Type.Optional(
    Type.Number({
      minimum: 0,
      maximum: 1,
      description: 'For `llm`: a verdict with less confidence is `ambiguous`. By default, 0.7.',
    }),
  ),
  temperature: Type.Optional(
    Type.Number({ minimum: 0, maximum: 2, description: 'For `llm`: sent only when it is set.' }),
  ),
  maxInput: Type.Optional(
    Type.Integer({
      minimum: 1,
      description: 'For `llm`: content of more characters is a fault, and is not sent.',
    }),
  ),
  maxTokens: Type.Optional(
    Type.Integer({
      minimum: 1,
      description: 'For `llm`: the most tokens in an answer, hidden reasoning included.',
    }),
  ),
  maxTokensField: Type.Optional(
    oneOf(['max_completion_tokens', 'max_tokens'], {
      description: 'For `llm`: `max_tokens` for a server that knows only that name.',
    }),
  ),
  responseFormat: Type.Optional(
    oneOf(['json_schema', 'json_object'], {
      description: 'For `llm`: `json_object` for a server that has no structured output.',
    }),
  ),
  prices: Type.Optional(
    fields(
      { input: priceField('prompt tokens'), output: priceField('completion tokens') },
      { description: 'For `llm`: gives each call a cost.' },
    ),
  ),
};

export const ValidatorSchema = fields(
  {
    ...header('Validator'),
    type: oneOf(['http', 'llm'], { description: 'Your own service, or a model as the judge.' }),
    url: Type.String({
      pattern: '^https?://[^\\s/?#@\\\\]+([/?][^\\s#]*)?$',
      maxLength: 2000,
      description: 'Where to POST. Plain HTTP and private addresses need --allow-net.',
      [CONCEAL_MARK]: 'write https://HOST/PATH, with no user, password, space or fragment',
    }),
    timeout: Type.Optional(
      durationField('For the whole call. By default, 5s for `http` and 30s for `llm`.'),
    ),
    failureMode: Type.Optional(
      oneOf(FAILURE_MODES, {
        default: 'fail_closed',
        description: 'For the policies that use it and state no failure mode of their own.',
      }),
    ),
    maxResponseBytes: Type.Optional(
      Type.Integer({
        minimum: 1,
        maximum: LIMITS.validatorAnswerBytes,
        default: LIMITS.outboundAnswerBytes,
        description: 'A larger answer is a fault.',
      }),
    ),
    circuitBreaker: Type.Optional(CircuitBreakerSchema),
    ...HTTP_VALIDATOR_FIELDS,
    ...LLM_VALIDATOR_FIELDS,
  },
  { description: 'An outside service that the `validator` check asks.' },
);

export type ValidatorDocument = Static<typeof ValidatorSchema>;
