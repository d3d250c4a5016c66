import { type Static, Type } from '@sinclair/typebox';
import { LIMITS } from '../limits.ts';
import { fields, header, oneOf } from '../validation/fields.ts';
import { AlertSettingsSchema } from './alerts.ts';
import { durationField } from './outbound.ts';

const LARGEST_BODY_BYTES = 64 * 1024 * 1024;
/** Its record also holds the masked texts, and must stay a size that `audit verify` reads. */
const LARGEST_ENFORCE_BODY_BYTES = LIMITS.exportValueBytes / 4;

export const DECISION_RECORDING = ['sync', 'async', 'off'] as const;
export const COMPLIANCE_MODES = ['hipaa', 'soc2'] as const;
export const DEFAULT_PLACEHOLDER = '[REDACTED]';

const RedactSchema = fields(
  {
    fields: Type.Array(Type.String({ minLength: 1, maxLength: 200 }), {
      maxItems: 1000,
      description: 'Names of fields, which match at any depth and in any letter case.',
    }),
    placeholder: Type.Optional(
      Type.String({
        maxLength: 64,
        default: DEFAULT_PLACEHOLDER,
        description: 'What is recorded in place of the value.',
      }),
    ),
  },
  { description: 'What is hidden before a record is written.' },
);

const RepositorySchema = fields(
  {
    url: Type.String({
      maxLength: 2000,
      pattern: '^https?://[^\\s/?#@\\\\]+(/[^\\s?#\\\\]*)?$',
      patternErrorMessage: 'write its web address, such as https://github.com/acme/policies',
      description: 'The web address of the repository, with no credentials.',
    }),
    branch: Type.Optional(
      Type.String({
        maxLength: 200,
        pattern: '^[^\\s~^:?*\\[\\\\]+$',
        patternErrorMessage: 'write the name of a branch, such as main',
        default: 'main',
        description: 'The branch that pull requests go to.',
      }),
    ),
    folder: Type.Optional(
      Type.String({
        minLength: 1,
        maxLength: 1000,
        default: 'policies',
        description: 'Where new documents go, from the root of the repository.',
      }),
    ),
  },
  { description: 'Where the project is kept, for links that open a pull request.' },
);

export const SettingsSchema = fields(
  {
    ...header('Settings'),
    limits: Type.Optional(
      fields(
        {
          enforceBodyBytes: Type.Optional(
            Type.Integer({
              minimum: 1024,
              maximum: LARGEST_ENFORCE_BODY_BYTES,
              default: LIMITS.enforceBodyBytes,
              description: 'The largest request that is decided. A larger one is refused.',
            }),
          ),
          attachments: Type.Optional(
            Type.Integer({
              minimum: 0,
              maximum: 100,
              default: LIMITS.attachments,
              description: 'The most attachments that one action may have.',
            }),
          ),
          attachmentBytes: Type.Optional(
            Type.Integer({
              minimum: 1,
              maximum: LARGEST_BODY_BYTES,
              default: LIMITS.attachmentBytes,
              description: 'The largest attachment, once it is decoded.',
            }),
          ),
          gatewayBodyBytes: Type.Optional(
            Type.Integer({
              minimum: 1024,
              maximum: LARGEST_BODY_BYTES,
              default: LIMITS.gatewayBodyBytes,
              description: 'The largest body that gateway policies read or cache, once decoded.',
            }),
          ),
          gatewayTimeout: Type.Optional(
            durationField('How long an upstream may be silent, from 1s to 1h. By default, 30s.'),
          ),
        },
        { description: 'Limits on what a node accepts.' },
      ),
    ),
    audit: Type.Optional(
      fields(
        {
          decisions: Type.Optional(
            oneOf(DECISION_RECORDING, {
              default: 'sync',
              description: 'When a decision is recorded: before the answer, after it, or never.',
            }),
          ),
          storePayload: Type.Optional(
            Type.Boolean({ default: true, description: 'Whether the record holds the request.' }),
          ),
          redact: Type.Optional(RedactSchema),
        },
        { description: 'The audit trail.' },
      ),
    ),
    alerts: Type.Optional(AlertSettingsSchema),
    repository: Type.Optional(RepositorySchema),
    compliance: Type.Optional(
      oneOf(COMPLIANCE_MODES, {
        description: 'Forces audit.decisions to sync, and forbids deleting records.',
      }),
    ),
  },
  { description: 'Settings for every node that runs this project. At most one per project.' },
);

export type SettingsDocument = Static<typeof SettingsSchema>;
