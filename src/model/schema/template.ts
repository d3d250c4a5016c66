import { type Static, Type } from '@sinclair/typebox';
import type { JsonObject } from '../../base/json.ts';
import { fields, header } from '../validation/fields.ts';

export const TemplateSchema = fields(
  {
    ...header('Template'),
    payload: Type.Unsafe<JsonObject>({
      type: 'object',
      minProperties: 1,
      description: 'The payload fields to set. Every string in them is Liquid.',
    }),
    replace: Type.Optional(
      Type.Boolean({
        default: false,
        description: "Sends only these fields. By default, the action's other fields go too.",
      }),
    ),
  },
  { description: 'Builds the payload of a dispatch that names it.' },
);

export type TemplateDocument = Static<typeof TemplateSchema>;

export type CompiledTemplate = Omit<TemplateDocument, 'apiVersion' | 'kind'>;
