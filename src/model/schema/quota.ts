import { type Static, Type } from '@sinclair/typebox';
import { LIMITS } from '../limits.ts';
import { documentName, fields, header } from '../validation/fields.ts';
import { SpendCheckSchema } from './limit-checks.ts';

export const QuotaSchema = fields(
  {
    ...header('Quota'),
    tenant: Type.String({
      minLength: 1,
      maxLength: LIMITS.tenantCharacters,
      description: 'Whose actions are counted.',
    }),
    namespace: Type.Optional(
      Type.String({
        minLength: 1,
        maxLength: LIMITS.dispatchNameCharacters,
        description: 'Count only the actions of this namespace.',
      }),
    ),
    provider: Type.Optional(documentName('Count only the actions for this Provider.')),
    limit: Type.Integer({
      minimum: 0,
      maximum: 1_000_000_000_000,
      description: 'The actions that may go ahead in one window.',
    }),
    window: SpendCheckSchema.properties.window,
  },
  { description: 'How many actions a tenant may dispatch.' },
);

export type QuotaDocument = Static<typeof QuotaSchema>;
