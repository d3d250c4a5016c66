import { type Static, Type } from '@sinclair/typebox';
import { fields, header, oneOf } from '../validation/fields.ts';
import { secretField } from './secret.ts';
import { ValidatorSchema } from './validator.ts';

const WEBHOOK_EVENTS = [
  'approval.requested',
  'approval.approved',
  'approval.rejected',
  'approval.expired',
  'moderation.completed',
  'validator.failed',
] as const;

export const WebhookSchema = fields(
  {
    ...header('Webhook'),
    url: ValidatorSchema.properties.url,
    signingSecret: secretField('The key that signs each delivery: `whsec_`, then base64.'),
    events: Type.Array(oneOf(WEBHOOK_EVENTS), {
      minItems: 1,
      uniqueItems: true,
      description: 'The events to send.',
    }),
  },
  { description: 'An endpoint that is told of events, as Standard Webhooks.' },
);

export type WebhookEvent = (typeof WEBHOOK_EVENTS)[number];
export type WebhookDocument = Static<typeof WebhookSchema>;
export type CompiledWebhook = Omit<WebhookDocument, 'apiVersion' | 'kind'>;
