import { type Static, Type } from '@sinclair/typebox';
import type { Json } from '../../base/json.ts';
import { fields, header } from '../validation/fields.ts';

export const VariableSchema = fields(
  {
    ...header('Variable'),
    value: Type.Optional(
      Type.Unsafe<Json>({ description: 'Any JSON value, such as a list of names or a limit.' }),
    ),
    expression: Type.Optional(
      Type.String({ minLength: 1, description: 'A CEL expression, in place of a value.' }),
    ),
  },
  { description: 'A value or an expression that conditions read as variables.NAME.' },
);

export type VariableDocument = Static<typeof VariableSchema>;
