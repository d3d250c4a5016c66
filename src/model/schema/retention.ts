import { type Static, Type } from '@sinclair/typebox';
import { DURATION_PATTERN } from '../../base/duration.ts';
import { LIMITS } from '../limits.ts';
import { fields, header } from '../validation/fields.ts';

const age = (example: string, description: string) =>
  Type.Optional(
    Type.String({
      pattern: DURATION_PATTERN.source,
      patternErrorMessage: `write a number and a unit (ms, s, m, h or d), such as ${example}`,
      description,
    }),
  );

const ErasedRecordSchema = fields({
  chainId: Type.String({ minLength: 1, description: 'The chain of the record.' }),
  sequence: Type.Integer({
    minimum: 1,
    maximum: Number.MAX_SAFE_INTEGER,
    description: 'Its place in that chain.',
  }),
  id: Type.String({
    pattern: '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$',
    patternErrorMessage: 'copy the "id" of the audit record, which is a UUID in lower case',
    description: 'Its id, so that no other record in that place is ever erased.',
  }),
});

export const RetentionSchema = fields(
  {
    ...header('Retention'),
    tenant: Type.Optional(
      Type.String({
        minLength: 1,
        maxLength: LIMITS.tenantCharacters,
        description: 'Whose records this is for. By default, all that no other Retention covers.',
      }),
    ),
    audit: age('90d', 'The age at which audit records move to archive files. By default, never.'),
    erase: Type.Optional(
      fields(
        {
          after: age('730d', 'The age at which audit records are erased. By default, never.'),
          records: Type.Optional(
            Type.Array(ErasedRecordSchema, {
              maxItems: LIMITS.erasedRecords,
              description: 'Audit records to erase now, whatever their age.',
            }),
          ),
        },
        { description: 'Which audit records lose their content for good, in archives too.' },
      ),
    ),
    events: age('30d', 'How long an event is kept after its final state. By default, 30d.'),
    hold: Type.Optional(
      Type.Boolean({
        default: false,
        description: "Stops all removal: of the tenant's records or, with no tenant, of any.",
      }),
    ),
  },
  { description: 'How long records are kept.' },
);

export type RetentionDocument = Static<typeof RetentionSchema>;
