import { Type } from '@sinclair/typebox';
import { secretField } from '../../src/model/schema/secret.ts';
import { fields, header, oneOf, taggedUnion } from '../../src/model/validation/fields.ts';

const secret = Type.Optional(secretField('A secret.'));

/** A kind with a secret field in each place that a schema can have one, beside free data. */
export const HookSchema = fields({
  ...header('Hook'),
  token: secret,
  retries: Type.Optional(Type.Integer()),
  headers: Type.Optional(Type.Record(Type.String(), secretField('A header.'))),
  backups: Type.Optional(Type.Array(fields({ url: secret }))),
  target: Type.Optional(
    taggedUnion(
      'type',
      {
        chat: fields({ type: oneOf(['chat']), url: secret }),
        page: fields({ type: oneOf(['page']), url: Type.Unknown() }),
      },
      'Where it goes.',
    ),
  ),
  metadata: Type.Optional(Type.Unknown()),
});
