import { type Static, Type } from '@sinclair/typebox';
import { documentName, fields, oneOf, taggedUnion } from '../validation/fields.ts';
import { condition } from './condition.ts';
import { OauthCheckSchema } from './gateway-policy.ts';
import { InjectionCheckSchema } from './injection.ts';
import { RateLimitCheckSchema, SpendCheckSchema } from './limit-checks.ts';
import { PiiCheckSchema } from './pii.ts';

const globs = (description: string) =>
  Type.Optional(Type.Array(Type.String({ minLength: 1, maxLength: 500 }), { description }));

export const CHECK_SCHEMAS = {
  expression: fields({
    type: oneOf(['expression'], { description: 'Violated when a condition is true.' }),
    expression: condition('A CEL expression or a structured condition. True is a violation.'),
  }),
  pii: PiiCheckSchema,
  tools: fields({
    type: oneOf(['tools'], { description: 'Violated when the call names a forbidden tool.' }),
    allow: globs('Only these tools may be used. * matches any text and ? one character.'),
    deny: globs('These tools may not be used, even if `allow` lists them.'),
  }),
  injection: InjectionCheckSchema,
  rate_limit: RateLimitCheckSchema,
  spend: SpendCheckSchema,
  oauth: OauthCheckSchema,
  validator: fields({
    type: oneOf(['validator'], { description: 'Violated when a Validator denies.' }),
    validator: documentName('The name of the Validator to ask.'),
  }),
};

export const CheckSchema = taggedUnion(
  'type',
  CHECK_SCHEMAS,
  'What counts as a violation. With no check, every request that the policy applies to is one.',
);

export type Check = Static<typeof CheckSchema>;
export type CheckOf<Name extends Check['type']> = Extract<Check, { type: Name }>;
