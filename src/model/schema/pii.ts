import { Type } from '@sinclair/typebox';
import { fields, oneOf } from '../validation/fields.ts';
import { TextFieldsSchema } from './text-fields.ts';

export const PII_TYPES = [
  'email',
  'phone',
  'ssn',
  'credit_card',
  'iban',
  'ip',
  'mrn',
  'icd',
] as const;
export type PiiType = (typeof PII_TYPES)[number];

/** What a finding can be. In capitals and brackets, it is the finding's placeholder. */
export const PII_KINDS = [...PII_TYPES, 'pattern', 'keyword'] as const;
export type PiiKind = (typeof PII_KINDS)[number];

export const PiiCheckSchema = fields({
  type: oneOf(['pii'], { description: 'Violated when the text holds personal data.' }),
  detect: Type.Optional(
    Type.Array(oneOf(PII_TYPES), {
      description: 'The built-in types to find. The default is all of them; [] is none.',
    }),
  ),
  patterns: Type.Optional(
    Type.Array(Type.String({ minLength: 1, maxLength: 1000 }), {
      maxItems: 100,
      description: 'RE2 patterns to find as well.',
    }),
  ),
  keywords: Type.Optional(
    Type.Array(Type.String({ minLength: 1, maxLength: 200 }), {
      maxItems: 1000,
      description: 'Whole words or phrases to find as well, in any case.',
    }),
  ),
  fields: TextFieldsSchema,
});
