import { type Static, Type } from '@sinclair/typebox';
import { LIMITS } from '../limits.ts';
import { documentName, fields, header } from '../validation/fields.ts';
import { CONDITION_DEFINITIONS, condition } from './condition.ts';

export const ExceptionSchema = fields(
  {
    ...header('Exception'),
    policies: Type.Array(documentName('The name of a policy.'), {
      minItems: 1,
      maxItems: LIMITS.exceptionPolicies,
      uniqueItems: true,
      description: 'The policies that matching requests pass.',
    }),
    when: condition('The requests that the exception is for.'),
    expiresAt: Type.String({
      description: 'When it ends: a date, which means its start in UTC, or a time in RFC 3339.',
    }),
    reason: Type.String({
      pattern: '\\S',
      patternErrorMessage: 'say why the exception is needed',
      maxLength: LIMITS.justificationCharacters,
      description: 'Why the exception is needed.',
    }),
  },
  {
    description: 'Lets some requests pass some policies, until a date.',
    definitions: CONDITION_DEFINITIONS,
  },
);

export type ExceptionDocument = Static<typeof ExceptionSchema>;
