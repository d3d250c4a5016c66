import { type Static, Type } from '@sinclair/typebox';
import { VALIDATOR_VERDICTS, ValidatorAnswerSchema } from '../guardrails/validator-answer.ts';
import { conditional, fields, oneOf } from '../validation/fields.ts';

const decision = oneOf([...VALIDATOR_VERDICTS, 'error'], {
  description: 'What the validator says; `error` makes it fail.',
});

const { decision: _, ...said } = ValidatorAnswerSchema.properties;
const AnswerSchema = fields({ decision, ...said });

export type CannedAnswers = Readonly<
  Record<string, Static<typeof decision> | Static<typeof AnswerSchema>>
>;

export const CannedAnswersSchema = Type.Unsafe<CannedAnswers>({
  type: 'object',
  description: 'What each validator answers, by its name. No call is made.',
  additionalProperties: conditional({ type: 'object' }, AnswerSchema, decision),
});
