import { type Static, Type } from '@sinclair/typebox';
import type { JsonObject } from '../../base/json.ts';
import { conditional, fields, header, oneOf } from '../validation/fields.ts';

/** The part of a request that a Schema is about. */
export type Described = 'metadata' | { readonly tool: string } | { readonly actionType: string };

const name = (description: string) =>
  Type.Optional(Type.String({ minLength: 1, maxLength: 200, description }));

const DescribedSchema = Type.Unsafe<Described>({
  type: ['string', 'object'],
  description: 'The word metadata, { tool: NAME } or { actionType: NAME }.',
  allOf: [
    conditional({ type: 'string' }, { enum: ['metadata'] }),
    conditional(
      { type: 'object' },
      fields(
        {
          tool: name('The tool whose arguments it describes.'),
          actionType: name('The type of notification whose payload it describes.'),
        },
        { minProperties: 1, maxProperties: 1 },
      ),
    ),
  ],
});

export const RequestSchemaSchema = fields(
  {
    ...header('Schema'),
    describes: DescribedSchema,
    schema: Type.Unsafe<JsonObject>({ type: 'object', description: 'A JSON Schema.' }),
    action: Type.Optional(
      oneOf(['block', 'warn'], {
        default: 'block',
        description: 'What happens to a request that does not match.',
      }),
    ),
  },
  { description: "The shape of a tool's arguments, of metadata or of a notification's payload." },
);

export type RequestSchemaDocument = Static<typeof RequestSchemaSchema>;
