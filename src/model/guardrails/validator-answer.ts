import { type Static, Type } from '@sinclair/typebox';
import type { JsonObject } from '../../base/json.ts';
import { fields, oneOf } from '../validation/fields.ts';

export const VALIDATOR_VERDICTS = ['allow', 'deny', 'require_approval', 'ambiguous'] as const;
export const RULE_RESULTS = ['success', 'failure', 'ambiguous'] as const;

const confidence = Type.Number({ minimum: 0, maximum: 1, description: 'How sure the judge is.' });
const result = oneOf(RULE_RESULTS, { description: '`failure` when the content breaks a rule.' });

const RuleResultSchema = fields({
  rule: Type.String({ description: 'The rule, as the validator words it.' }),
  result,
  confidence,
  matchedText: Type.Optional(Type.String({ description: 'The words that break the rule.' })),
});

const RuleGroupResultSchema = fields({
  name: Type.String({ description: 'The name of the group.' }),
  result,
  rules: Type.Array(RuleResultSchema, { description: 'The result of each rule.' }),
});

export const ValidatorAnswerSchema = fields({
  decision: oneOf(VALIDATOR_VERDICTS, { description: 'What the validator says.' }),
  reason: Type.Optional(Type.String({ description: 'Why.' })),
  confidence: Type.Optional(confidence),
  ruleGroups: Type.Optional(
    Type.Array(RuleGroupResultSchema, { description: 'The result of each group of rules.' }),
  ),
  metadata: Type.Optional(
    Type.Unsafe<JsonObject>({
      type: 'object',
      additionalProperties: true,
      description: 'Whatever else it answered.',
    }),
  ),
});

export type RuleResult = Static<typeof RuleResultSchema>;
export type RuleGroupResult = Static<typeof RuleGroupResultSchema>;
export type ValidatorAnswer = Static<typeof ValidatorAnswerSchema>;

/** What came of asking a validator: its answer, or why there is none. */
export type ValidatorOutcome =
  | ValidatorAnswer
  | {
      readonly error: string;
      /** The node's own load is to blame, so the policy blocks in any failure mode. */
      readonly overloaded?: boolean;
    };

/** Of rules, or of the policies of a moderation. */
export function worstOf(parts: readonly { readonly result: string }[]): RuleResult['result'] {
  const has = (wanted: string): boolean => parts.some(({ result }) => result === wanted);
  if (has('failure')) return 'failure';
  return has('ambiguous') ? 'ambiguous' : 'success';
}
