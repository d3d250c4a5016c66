import { type Static, type TArray, type TUnsafe, Type } from '@sinclair/typebox';
import { LIMITS } from '../limits.ts';
import { documentName, fields, header } from '../validation/fields.ts';
import { CONDITION_DEFINITIONS, condition } from './condition.ts';
import { POLICY_DEFAULTS } from './policy.ts';

export function policyList(description: string): TArray<TUnsafe<string>> {
  return Type.Array(documentName('The name of a policy that applies to moderate.'), {
    description,
    minItems: 1,
    maxItems: LIMITS.chainPolicies,
    uniqueItems: true,
  });
}

export const ChainSchema = fields(
  {
    ...header('Chain'),
    policies: policyList('Run in this order, until one fails.'),
    when: Type.Optional(
      condition('Chooses it for a request that names no chain. Without one, it must be named.'),
    ),
    evaluationOrder: Type.Optional(
      Type.Integer({
        default: POLICY_DEFAULTS.evaluationOrder,
        description: 'Of the chains whose `when` holds, the lowest is chosen; ties go by name.',
        minimum: 0,
        maximum: 100_000,
      }),
    ),
  },
  { description: 'The policies that moderate some content.', definitions: CONDITION_DEFINITIONS },
);

export type ChainDocument = Static<typeof ChainSchema>;
