import { Type } from '@sinclair/typebox';
import { fields } from '../validation/fields.ts';
import { validatorFor } from '../validation/validate.ts';

const name = Type.String({ minLength: 1 });
const body = Type.Optional(Type.Unknown());
const texts = Type.Optional(
  Type.Unsafe({
    type: 'object',
    additionalProperties: { type: ['string', 'array'], items: { type: 'string' } },
  }),
);

export const WrittenExchangeSchema = fields({
  consumer: fields({
    api: name,
    app: Type.Optional(name),
    version: Type.Optional(name),
    plan: Type.Optional(name),
  }),
  subscription: Type.Optional(name),
  method: Type.Optional(
    Type.String({ pattern: '^[A-Z-]+$', patternErrorMessage: 'write it in capitals, as in GET' }),
  ),
  path: Type.String({
    pattern: '^/[^?#]*$',
    patternErrorMessage: 'start with "/", leave out /gateway/API, and put the query under query',
  }),
  query: texts,
  headers: texts,
  body,
  response: Type.Optional(
    fields({
      status: Type.Optional(Type.Integer({ minimum: 100, maximum: 999 })),
      headers: texts,
      body,
    }),
  ),
  error: Type.Optional(fields({ code: name, message: Type.Optional(Type.String()) })),
});

export const validateWrittenExchange = validatorFor(WrittenExchangeSchema);
