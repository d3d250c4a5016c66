import { type Static, Type } from '@sinclair/typebox';
import { DURATION_PATTERN } from '../../base/duration.ts';
import type { Json, JsonObject } from '../../base/json.ts';
import { GATEWAY_OUTCOMES } from '../gateway/gateway.ts';
import { POLICY_OUTCOMES, REVIEW_OUTCOMES } from '../guardrails/moderation.ts';
import { RULE_RESULTS } from '../guardrails/validator-answer.ts';
import { LIMITS } from '../limits.ts';
import { RULED_OUTCOMES } from '../notifications/dispatch.ts';
import { VERDICTS } from '../policy/decision.ts';
import { ToolCallSchema } from '../policy/request.ts';
import { documentName, fields, header, oneOf } from '../validation/fields.ts';
import { CannedAnswersSchema } from './canned-answers.ts';
import { ENTRY_POINTS } from './policy.ts';

const map = (description: string) =>
  Type.Optional(Type.Unsafe<JsonObject>({ type: 'object', description }));

const policies = (description: string) =>
  Type.Optional(
    Type.Array(documentName('The name of a policy.'), { description, uniqueItems: true }),
  );

const ViolatedNameSchema = Type.Unsafe<string>({
  type: 'string',
  description: 'The name of a policy, or schema/NAME for a Schema.',
  pattern: '^(schema/)?[a-z0-9_.-]+$',
  patternErrorMessage: 'use the name of a policy, or schema/NAME for a Schema',
});

const byPolicy = <const Values extends readonly string[]>(values: Values, description: string) =>
  Type.Optional(
    Type.Unsafe<Record<string, Values[number]>>({
      type: 'object',
      additionalProperties: oneOf(values),
      description,
    }),
  );

const message = {
  headers: map('These headers have these values. Null means that one is absent.'),
  body: Type.Optional(Type.Unsafe<Json>({ description: 'The whole body.' })),
};

const ExpectationSchema = fields(
  {
    decision: Type.Optional(oneOf(VERDICTS, { description: 'The decision.' })),
    outcome: Type.Optional(
      oneOf([...RULED_OUTCOMES, ...GATEWAY_OUTCOMES], {
        description: 'The outcome of a dispatch, or of a gateway request.',
      }),
    ),
    policy: Type.Optional(
      Type.Unsafe<string | null>({
        type: ['string', 'null'],
        description: 'The policy that decides a dispatch or a gateway request, or null for none.',
      }),
    ),
    provider: Type.Optional(documentName('The provider that a dispatch goes to.')),
    delayedUntil: Type.Optional(
      Type.Unsafe<string | null>({
        type: ['string', 'null'],
        description:
          'The time, in RFC 3339, until which a dispatch is delayed, or null for no delay.',
      }),
    ),
    payload: map('The whole payload of a dispatch, after all policies and its template.'),
    forwarded: Type.Optional(
      fields(message, { minProperties: 1, description: 'What the gateway sends to the upstream.' }),
    ),
    response: Type.Optional(
      fields(
        { status: Type.Optional(Type.Integer({ description: 'The HTTP status.' })), ...message },
        { minProperties: 1, description: "What the gateway's caller gets." },
      ),
    ),
    result: Type.Optional(oneOf(RULE_RESULTS, { description: 'The result of a moderation.' })),
    chain: Type.Optional(documentName('The chain that a moderation runs.')),
    policies: byPolicy(POLICY_OUTCOMES, 'How these policies of a moderation end.'),
    violations: Type.Optional(
      Type.Array(ViolatedNameSchema, {
        description: 'Exactly the violated policies and schemas, in any order.',
        uniqueItems: true,
      }),
    ),
    messages: Type.Optional(
      Type.Unsafe<Record<string, string>>({
        type: 'object',
        additionalProperties: { type: 'string' },
        minProperties: 1,
        description: 'The messages of these violations, by policy or schema/NAME.',
      }),
    ),
    exceptions: Type.Optional(
      Type.Array(documentName('The name of an Exception.'), {
        description: 'Exactly the exceptions that lift a violation.',
        uniqueItems: true,
      }),
    ),
    shadow: policies('Exactly the violated policies that are in shadow mode.'),
    skippedByChain: policies('Exactly the policies that their prerequisites kept from running.'),
    faults: policies('Exactly the policies that fault. By default, none may.'),
    input: Type.Optional(Type.String({ description: 'The input after all policies.' })),
    output: Type.Optional(Type.String({ description: 'The output after all policies.' })),
    metadata: map('The metadata after all policies.'),
    tool: Type.Optional(
      fields(ToolCallSchema.properties, { description: 'The tool call after all masks.' }),
    ),
  },
  { minProperties: 1, description: 'What must come of the request.' },
);

const exchange = {
  request: map('The request, as its entry point takes it.'),
  validators: Type.Optional(CannedAnswersSchema),
  tokens: map('What a token server answers (RFC 7662), by token. Any other token is not active.'),
  reviews: byPolicy(REVIEW_OUTCOMES, 'How the review of each policy of a moderation ends.'),
  expect: Type.Optional(ExpectationSchema),
};

const StepSchema = fields({
  after: Type.Optional(
    Type.String({
      pattern: DURATION_PATTERN.source,
      patternErrorMessage: 'use a duration such as 250ms, 30s, 5m, 1h or 90d',
      description: 'The time that passes before this request.',
    }),
  ),
  repeat: Type.Optional(
    Type.Integer({
      minimum: 1,
      maximum: LIMITS.testRepeats,
      description: 'How often the request is sent. `expect` must hold each time.',
    }),
  ),
  ...exchange,
});

const CaseSchema = fields({
  name: Type.String({ minLength: 1, description: 'What the case shows.' }),
  entry: Type.Optional(
    oneOf(ENTRY_POINTS, { default: 'enforce', description: 'The entry point.' }),
  ),
  now: Type.Optional(
    Type.Unsafe<string | number>({
      type: ['string', 'integer'],
      description: 'The time of the first request: RFC 3339, or epoch seconds.',
    }),
  ),
  ...exchange,
  steps: Type.Optional(
    Type.Array(StepSchema, {
      minItems: 1,
      description: 'Several requests that share their state, in place of `request` and `expect`.',
    }),
  ),
});

export const TestSchema = fields(
  {
    ...header('Test'),
    cases: Type.Array(CaseSchema, { minItems: 1, description: 'Each case starts afresh.' }),
  },
  { description: 'Requests and what must come of them. Tests are not part of a snapshot.' },
);

export type TestDocument = Static<typeof TestSchema>;
export type TestCaseDocument = Static<typeof CaseSchema>;
export type TestStepDocument = Static<typeof StepSchema>;
export type Expectation = Static<typeof ExpectationSchema>;
