import { Type } from '@sinclair/typebox';
import { SUBSCRIPTION_STATUSES } from '../model/gateway/api.ts';
import { JSON_TYPES, NUMBER_BOUNDS, SIZE_BOUNDS } from '../model/policy/json-schema.ts';
import { ACTION_SCHEMAS } from '../model/schema/actions.ts';
import { ApiSchema, ApiVersionSchema, PlanSchema } from '../model/schema/api.ts';
import { ApiKeySchema } from '../model/schema/api-key.ts';
import { ChainSchema } from '../model/schema/chain.ts';
import { CHECK_SCHEMAS } from '../model/schema/checks.ts';
import { ExceptionSchema } from '../model/schema/exception.ts';
import { McpServerSchema } from '../model/schema/mcp-server.ts';
import { ModelProviderSchema } from '../model/schema/model-provider.ts';
import { PolicySchema } from '../model/schema/policy.ts';
import { PROVIDER_SCHEMAS } from '../model/schema/provider.ts';
import { QuotaSchema } from '../model/schema/quota.ts';
import { RequestSchemaSchema } from '../model/schema/request-schema.ts';
import { RetentionSchema } from '../model/schema/retention.ts';
import { ScheduleSchema } from '../model/schema/schedule.ts';
import { SettingsSchema } from '../model/schema/settings.ts';
import { SilenceSchema } from '../model/schema/silence.ts';
import { StateMachineSchema } from '../model/schema/state-machine.ts';
import { SubscriptionSchema } from '../model/schema/subscription.ts';
import { TemplateSchema } from '../model/schema/template.ts';
import { ValidatorSchema } from '../model/schema/validator.ts';
import { VariableSchema } from '../model/schema/variable.ts';
import { WebhookSchema } from '../model/schema/webhook.ts';
import { BranchSchema, StepSchema, WorkflowSchema } from '../model/schema/workflow.ts';
import { fields, oneOf, taggedUnion } from '../model/validation/fields.ts';

// Unknown fields are refused here too: a newer compiler may have meant something by them.

/** The linker judges what is inside `lowered`. */
const condition = fields({ source: Type.Unknown(), lowered: Type.Object({}) });

const check = taggedUnion(
  'type',
  {
    ...CHECK_SCHEMAS,
    rate_limit: fields({ ...CHECK_SCHEMAS.rate_limit.properties, key: Type.Optional(condition) }),
    spend: fields({ ...CHECK_SCHEMAS.spend.properties, key: Type.Optional(condition) }),
    expression: fields({ ...CHECK_SCHEMAS.expression.properties, expression: condition }),
  },
  'A compiled check.',
);

const key = Type.Optional(condition);

const action = taggedUnion(
  'type',
  {
    ...ACTION_SCHEMAS,
    deduplicate: fields({ ...ACTION_SCHEMAS.deduplicate.properties, key }),
    throttle: fields({ ...ACTION_SCHEMAS.throttle.properties, key }),
    cache: fields({ ...ACTION_SCHEMAS.cache.properties, key }),
    track: fields({ ...ACTION_SCHEMAS.track.properties, key }),
    group: fields({
      ...Type.Required(ACTION_SCHEMAS.group).properties,
      by: Type.Array(condition),
      template: ACTION_SCHEMAS.group.properties.template,
    }),
  },
  'A compiled action.',
);

export const CompiledPolicySchema = fields({
  ...Type.Required(Type.Omit(PolicySchema, ['apiVersion', 'kind'])).properties,
  description: PolicySchema.properties.description,
  reviewTimeout: PolicySchema.properties.reviewTimeout,
  scope: PolicySchema.properties.scope,
  slot: PolicySchema.properties.slot,
  reviewMode: PolicySchema.properties.reviewMode,
  messageExpression: Type.Optional(condition),
  exceptions: Type.Optional(oneOf(['forbidden'])),
  when: Type.Optional(condition),
  check: Type.Optional(check),
  action,
});

const compiledProviders = Object.entries(PROVIDER_SCHEMAS).map(([type, { properties }]) => {
  const { apiVersion, kind, timeout, circuitBreaker, retry, ...own } = properties;
  return [
    type,
    fields({ ...own, ...Type.Required(fields({ timeout, circuitBreaker, retry })).properties }),
  ];
});

const step = fields({
  ...StepSchema.properties,
  branches: Type.Optional(Type.Array(fields({ ...BranchSchema.properties, when: condition }))),
});

const plan = fields({
  ...PlanSchema.properties,
  rateLimit: Type.Optional(fields(Type.Required(PlanSchema.properties.rateLimit).properties)),
  quota: Type.Optional(fields(Type.Required(PlanSchema.properties.quota).properties)),
});

const apiVersion = fields({
  ...ApiVersionSchema.properties,
  ...Type.Required(Type.Pick(ApiVersionSchema, ['routes'])).properties,
  finalSlash: Type.Optional(Type.Literal(true)),
  plans: Type.Array(plan),
});

/** A large integer is read as a bigint, which is none of JSON Schema's types. */
const bound = Type.Unsafe({
  not: { anyOf: ['null', 'boolean', 'string', 'array', 'object'].map((type) => ({ type })) },
});

/** One level of a Schema's JSON Schema. */
export const StoredJsonSchema = Type.Partial(
  Type.Object({
    ...Object.fromEntries([...NUMBER_BOUNDS, ...SIZE_BOUNDS].map((name) => [name, bound])),
    type: Type.Array(oneOf(JSON_TYPES)),
    enum: Type.Array(Type.Unknown()),
    pattern: Type.String(),
    properties: Type.Object({}),
    required: Type.Array(Type.String()),
    anyOf: Type.Array(Type.Unknown()),
  }),
);

const { name, description, limits, audit, alerts, compliance } = SettingsSchema.properties;

/** Policies are validated one by one, so that a large snapshot loads in slices. */
export const SnapshotOutlineSchema = fields({
  format: Type.Integer(),
  policies: Type.Unsafe({ type: 'array' }),
  apiKeys: Type.Array(Type.Omit(ApiKeySchema, ['apiVersion', 'kind'])),
  apis: Type.Array(
    fields({
      ...Type.Omit(ApiSchema, ['apiVersion', 'kind']).properties,
      versions: Type.Array(apiVersion),
    }),
  ),
  subscriptions: Type.Array(
    fields({
      ...Type.Omit(SubscriptionSchema, ['apiVersion', 'kind']).properties,
      status: oneOf(SUBSCRIPTION_STATUSES),
    }),
  ),
  chains: Type.Array(
    fields({
      ...Type.Omit(ChainSchema, ['apiVersion', 'kind']).properties,
      when: Type.Optional(condition),
    }),
  ),
  providers: Type.Array(taggedUnion('type', Object.fromEntries(compiledProviders), 'A provider.')),
  quotas: Type.Array(Type.Omit(QuotaSchema, ['apiVersion', 'kind'])),
  silences: Type.Array(
    fields({
      ...Type.Omit(SilenceSchema, ['apiVersion', 'kind']).properties,
      when: Type.Optional(condition),
    }),
  ),
  retentions: Type.Array(Type.Omit(RetentionSchema, ['apiVersion', 'kind'])),
  schedules: Type.Array(Type.Omit(ScheduleSchema, ['apiVersion', 'kind'])),
  stateMachines: Type.Array(Type.Omit(StateMachineSchema, ['apiVersion', 'kind'])),
  templates: Type.Array(Type.Omit(TemplateSchema, ['apiVersion', 'kind'])),
  validators: Type.Array(Type.Omit(ValidatorSchema, ['apiVersion', 'kind'])),
  webhooks: Type.Array(Type.Omit(WebhookSchema, ['apiVersion', 'kind'])),
  workflows: Type.Array(
    fields({
      ...Type.Omit(WorkflowSchema, ['apiVersion', 'kind']).properties,
      steps: Type.Array(step, { minItems: 1 }),
    }),
  ),
  variables: Type.Optional(
    Type.Array(
      fields({
        ...Type.Omit(VariableSchema, ['apiVersion', 'kind']).properties,
        expression: Type.Optional(condition),
      }),
    ),
  ),
  schemas: Type.Optional(
    Type.Array(
      fields({
        ...Type.Omit(RequestSchemaSchema, ['apiVersion', 'kind']).properties,
        action: oneOf(['block', 'warn']),
      }),
    ),
  ),
  exceptions: Type.Optional(
    Type.Array(
      fields({ ...Type.Omit(ExceptionSchema, ['apiVersion', 'kind']).properties, when: condition }),
    ),
  ),
  mcpServers: Type.Optional(Type.Array(Type.Omit(McpServerSchema, ['apiVersion', 'kind']))),
  modelProviders: Type.Optional(
    Type.Array(
      fields({
        ...Type.Omit(ModelProviderSchema, ['apiVersion', 'kind']).properties,
        ...Type.Required(Type.Pick(ModelProviderSchema, ['timeout'])).properties,
      }),
    ),
  ),
  settings: fields({
    name,
    description,
    limits: fields(Type.Required(limits).properties),
    audit: fields({
      ...Type.Required(audit).properties,
      redact: fields(Type.Required(audit.properties.redact).properties),
    }),
    alerts,
    repository: SettingsSchema.properties.repository,
    compliance,
  }),
});
