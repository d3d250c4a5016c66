import { type Static, Type } from '@sinclair/typebox';
import { LIMITS } from '../limits.ts';
import { documentName, fields, header, oneOf } from '../validation/fields.ts';
import { ActionSchema } from './actions.ts';
import { CheckSchema } from './checks.ts';
import { CONDITION_DEFINITIONS, condition } from './condition.ts';
import { ScopeSchema } from './gateway-policy.ts';
import { durationField } from './outbound.ts';

export const ENTRY_POINTS = ['enforce', 'moderate', 'dispatch', 'gateway'] as const;
export const PHASES = ['pre', 'post', 'error'] as const;
export const SEVERITIES = ['low', 'medium', 'high', 'critical'] as const;
const CATEGORIES = ['security', 'transformation', 'traffic', 'mediation', 'custom'] as const;
const CHAIN_TRIGGERS = ['all_passed', 'any_violated', 'always'] as const;
export const FAILURE_MODES = ['fail_closed', 'fail_open'] as const;
const REVIEW_MODES = ['none', 'human'] as const;
const MODES = ['enforce', 'shadow'] as const;

export type EntryPoint = (typeof ENTRY_POINTS)[number];
export type Phase = (typeof PHASES)[number];
export type Severity = (typeof SEVERITIES)[number];
export type Category = (typeof CATEGORIES)[number];
export type ChainTrigger = (typeof CHAIN_TRIGGERS)[number];
export type FailureMode = (typeof FAILURE_MODES)[number];
export type ReviewMode = (typeof REVIEW_MODES)[number];
export type Mode = (typeof MODES)[number];

export const POLICY_DEFAULTS = {
  enabled: true,
  appliesTo: ['enforce'],
  phase: 'pre',
  severity: 'medium',
  category: 'custom',
  prerequisites: [],
  chainTrigger: 'all_passed',
  evaluationOrder: 100,
  shortCircuit: false,
  mode: 'enforce',
} as const;

const defaulted = (field: keyof typeof POLICY_DEFAULTS, description: string) => ({
  default: POLICY_DEFAULTS[field],
  description,
});

export const PolicySchema = fields(
  {
    ...header('Policy'),
    enabled: Type.Optional(Type.Boolean(defaulted('enabled', 'A disabled policy never runs.'))),
    appliesTo: Type.Optional(
      Type.Array(oneOf(ENTRY_POINTS), {
        ...defaulted('appliesTo', 'The entry points that run this policy.'),
        minItems: 1,
        uniqueItems: true,
      }),
    ),
    phase: Type.Optional(
      oneOf(PHASES, defaulted('phase', 'Before the call, on its answer, or on its failure.')),
    ),
    scope: Type.Optional(ScopeSchema),
    slot: Type.Optional(
      documentName(
        'Of the gateway policies of a phase with this slot, only the most specific runs.',
      ),
    ),
    when: Type.Optional(condition('Whether the policy applies to a request. By default, always.')),
    check: Type.Optional(CheckSchema),
    action: ActionSchema,
    message: Type.Optional(
      Type.String({ description: 'Reported with a violation. By default, the description.' }),
    ),
    messageExpression: Type.Optional(
      Type.String({
        minLength: 1,
        description: 'A CEL expression that gives the message. If it faults, `message` is used.',
      }),
    ),
    exceptions: Type.Optional(
      oneOf(['allowed', 'forbidden'], {
        default: 'allowed',
        description: 'With forbidden, no Exception may name this policy or one that it relies on.',
      }),
    ),
    severity: Type.Optional(oneOf(SEVERITIES, defaulted('severity', 'Reported with a violation.'))),
    category: Type.Optional(
      oneOf(CATEGORIES, defaulted('category', 'A security policy fails closed by default.')),
    ),
    prerequisites: Type.Optional(
      Type.Array(documentName('The name of a policy.'), {
        ...defaulted('prerequisites', 'Policies that are evaluated first.'),
        maxItems: LIMITS.prerequisites,
        uniqueItems: true,
      }),
    ),
    chainTrigger: Type.Optional(
      oneOf(
        CHAIN_TRIGGERS,
        defaulted('chainTrigger', 'How the prerequisites must end for this policy to run.'),
      ),
    ),
    evaluationOrder: Type.Optional(
      Type.Integer({
        ...defaulted('evaluationOrder', 'Lower runs first, after prerequisites; ties go by name.'),
        minimum: 0,
        maximum: 100_000,
      }),
    ),
    failureMode: Type.Optional(
      oneOf(FAILURE_MODES, {
        description:
          'Whether a fault blocks the request. The default is fail_closed, except for a policy ' +
          'made only of expressions that does not read tool.args and whose category is not security.',
      }),
    ),
    shortCircuit: Type.Optional(
      Type.Boolean(defaulted('shortCircuit', 'Stop evaluating when this policy is violated.')),
    ),
    reviewMode: Type.Optional(
      oneOf(REVIEW_MODES, {
        description:
          'With human, a moderation run waits for an approver when this policy is ambiguous. ' +
          'That is the default only for the require_approval action.',
      }),
    ),
    reviewTimeout: Type.Optional(
      durationField(
        "How long a review may take, up to 30d. By default, the action's timeout or 1h.",
      ),
    ),
    mode: Type.Optional(
      oneOf(MODES, defaulted('mode', 'A shadow policy only reports what it would have done.')),
    ),
  },
  {
    description: 'A rule: when it applies, what violates it, and what happens then.',
    definitions: CONDITION_DEFINITIONS,
  },
);

export type PolicyDocument = Static<typeof PolicySchema>;
