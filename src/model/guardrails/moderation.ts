import { type Static, Type } from '@sinclair/typebox';
import { LIMITS } from '../limits.ts';
import { AppliedExceptionsSchema, DecisionSchema } from '../policy/decision.ts';
import { EnforceRequestSchema } from '../policy/request.ts';
import { ACTION_TYPES } from '../schema/actions.ts';
import { policyList } from '../schema/chain.ts';
import { documentName, fields, oneOf, optionalText, timestamp } from '../validation/fields.ts';
import { type SchemaProblem, validatorFor } from '../validation/validate.ts';
import { RULE_RESULTS, ValidatorAnswerSchema } from './validator-answer.ts';

export const REVIEW_OUTCOMES = ['approved', 'rejected', 'expired'] as const;
export const POLICY_OUTCOMES = [...RULE_RESULTS, 'abandoned', 'pending'] as const;
export const MODERATION_STATUSES = ['running', 'paused', 'completed'] as const;

const { metadata, orgId } = EnforceRequestSchema.properties;

const tags = Type.Array(Type.String({ maxLength: LIMITS.tagCharacters }), {
  maxItems: LIMITS.moderationTags,
  description: 'Your own labels, given back with the result. No policy reads them.',
});

export const ModerationRequestSchema = fields(
  {
    content: Type.String({ description: 'The text to moderate, which policies read as `input`.' }),
    chain: Type.Optional(documentName('By default, the first chain whose `when` holds.')),
    policies: Type.Optional(policyList('In place of a chain.')),
    metadata,
    tags: Type.Optional(tags),
    orgId,
  },
  { title: 'ModerationRequest', description: 'Content to moderate.' },
);

const { confidence, ruleGroups } = ValidatorAnswerSchema.properties;

const PolicyOutcomeSchema = fields({
  policy: Type.String({ description: 'The name of the policy.' }),
  result: oneOf(POLICY_OUTCOMES, {
    description: '`pending` until it has had its turn.',
  }),
  skipped: Type.Optional(
    oneOf(['disabled', 'not_applicable', 'trigger_not_met', 'missing_prerequisite', 'excepted'], {
      description: 'Why it is a success although its check did not run.',
    }),
  ),
  action: Type.Optional(oneOf(ACTION_TYPES, { description: 'The action, if it was violated.' })),
  message: optionalText("The policy's message, if it was violated."),
  shadow: Type.Optional(Type.Boolean({ description: 'It only reports, so it is a success.' })),
  error: optionalText('Why it faulted.'),
  reason: optionalText('What its validator said.'),
  confidence,
  ruleGroups,
  review: Type.Optional(
    fields({
      id: optionalText('The id of the approval.'),
      status: oneOf(['pending', ...REVIEW_OUTCOMES]),
    }),
  ),
});

export const ModerationSchema = fields(
  {
    id: Type.String({ description: 'Unique to this run.' }),
    snapshot: Type.String({ description: 'The id of the snapshot that the run began with.' }),
    status: oneOf(MODERATION_STATUSES, { description: '`paused` while it waits for a review.' }),
    result: Type.Unsafe<ModerationResult | null>({
      type: ['string', 'null'],
      enum: [...RULE_RESULTS, null],
      description: 'The worst result of any policy. Null while the run is `running`.',
    }),
    error: optionalText(
      'Why the run was given up, as a `failure` that says nothing of the content.',
    ),
    chain: optionalText('Absent when the request listed its policies.'),
    policies: Type.Array(PolicyOutcomeSchema, { description: 'In the listed order.' }),
    exceptions: Type.Optional(AppliedExceptionsSchema),
    content: optionalText('The text that the policies made of the content, if they changed it.'),
    metadata: Type.Required(Type.Object({ metadata })).properties.metadata,
    tags,
    orgId,
    createdAt: timestamp('When the run was accepted.'),
    completedAt: Type.Optional(timestamp('When it ended.')),
    ...Type.Pick(DecisionSchema, ['dryRun', 'trace']).properties,
  },
  { title: 'Moderation', description: 'A moderation run. A dry run stops at its first review.' },
);

export type ModerationResult = (typeof RULE_RESULTS)[number];
export type ReviewOutcome = (typeof REVIEW_OUTCOMES)[number];
export type ModerationRequest = Static<typeof ModerationRequestSchema>;
export type PolicyOutcome = Static<typeof PolicyOutcomeSchema>;
export type Moderation = Static<typeof ModerationSchema>;

/** What stands in for reviewers offline, by the name of the policy. */
export type CannedReviews = Readonly<Record<string, ReviewOutcome>>;

const validateShape = validatorFor(ModerationRequestSchema);

export function validateModerationRequest(value: unknown): readonly SchemaProblem[] {
  const problems = validateShape(value);
  if (problems.length > 0) return problems;
  const { chain, policies } = value as ModerationRequest;
  if (!chain || !policies) return problems;
  const message = 'a request names a chain or lists policies, not both';
  return [{ code: 'invalid-value', path: ['policies'], message, help: 'remove one of them' }];
}
