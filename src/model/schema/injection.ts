import { Type } from '@sinclair/typebox';
import { fields, oneOf } from '../validation/fields.ts';
import { TextFieldsSchema } from './text-fields.ts';

export const DEFAULT_INJECTION_THRESHOLD = 0.5;

export const InjectionCheckSchema = fields({
  type: oneOf(['injection'], {
    description: 'Violated when the text reads as an attempt to override or extract instructions.',
  }),
  threshold: Type.Optional(
    Type.Number({
      exclusiveMinimum: 0,
      maximum: 1,
      description: `The lowest score that is a violation. The default is ${DEFAULT_INJECTION_THRESHOLD}.`,
    }),
  ),
  fields: TextFieldsSchema,
});
