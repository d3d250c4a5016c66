import { type TUnsafe, Type } from '@sinclair/typebox';
import type { Json } from '../../base/json.ts';
import type { Expression, FieldOperator } from '../policy/expression.ts';
import { conditional } from '../validation/fields.ts';

export type StructuredCondition = {
  readonly all?: readonly Condition[];
  readonly any?: readonly Condition[];
  readonly not?: Condition;
  readonly field?: string;
} & { readonly [Operator in FieldOperator]?: Json };

/** A CEL expression, or the structured form. */
export type Condition = string | boolean | StructuredCondition;

export interface CompiledCondition {
  readonly source: Condition;
  readonly lowered: Expression;
}

export function condition(description: string): TUnsafe<Condition> {
  return Type.Unsafe<Condition>({ description, allOf: [{ $ref: '#/definitions/condition' }] });
}

const conditions = (description: string): object => ({
  type: 'array',
  minItems: 1,
  items: { $ref: '#/definitions/condition' },
  description,
});
const bound = (description: string): object => ({ type: ['number', 'string'], description });
const text = (description: string): object => ({ type: 'string', description });

const OPERATORS: Record<FieldOperator, object> = {
  eq: { description: 'The field equals this value.' },
  ne: { description: 'The field is missing or differs from this value.' },
  gt: bound('The field is greater than this number or string.'),
  gte: bound('The field is at least this number or string.'),
  lt: bound('The field is less than this number or string.'),
  lte: bound('The field is at most this number or string.'),
  in: {
    description: 'The field equals one of these values, or of those in { variable: NAME }.',
    ...conditional(
      { type: 'object' },
      {
        additionalProperties: false,
        required: ['variable'],
        properties: { variable: text('The name of a Variable that is a list.') },
      },
      { type: 'array', minItems: 1 },
    ),
  },
  contains: { description: 'The field is a string with this text, or a list with this item.' },
  startsWith: text('The field is a string that starts with this text.'),
  endsWith: text('The field is a string that ends with this text.'),
  matches: text('The field is a string in which this RE2 pattern is found.'),
  exists: { type: 'boolean', description: 'Whether the field is present.' },
};

/** Belongs under `definitions` in every schema that uses `condition()`. */
export const CONDITION_DEFINITIONS = {
  condition: {
    type: ['string', 'boolean', 'object'],
    ...conditional(
      { type: 'object' },
      {
        additionalProperties: false,
        properties: {
          all: conditions('True when every one of these conditions is.'),
          any: conditions('True when at least one of these conditions is.'),
          not: condition('True when this condition is false.'),
          field: text('A variable, or a path into one such as metadata.user.tier.'),
          ...OPERATORS,
        },
      },
    ),
  },
};
