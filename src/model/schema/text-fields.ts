import { Type } from '@sinclair/typebox';

/** The `fields` of a check that reads text. */
export const TextFieldsSchema = Type.Optional(
  Type.Array(Type.String({ minLength: 1, maxLength: 500 }), {
    minItems: 1,
    maxItems: 100,
    description:
      'Paths to read, such as input or metadata.user. A map or a list means every string in it. ' +
      'The default is input and tool.args before the call (for a mask, only input), output after ' +
      'it, action.payload on dispatch, and the body on the gateway.',
  }),
);
