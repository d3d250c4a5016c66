import { Type } from '@sinclair/typebox';
import { fields } from '../../validation/fields.ts';
import { secretField } from '../secret.ts';
import { type ProviderType, providerFields, routesField, urlField } from './provider-fields.ts';

export const PAGERDUTY_URL = 'https://events.pagerduty.com';

const routingKey = secretField('The key of an Events API v2 integration.');

const schema = fields(
  {
    ...providerFields('pagerduty'),
    routingKey,
    routes: Type.Optional(routesField(routingKey)),
    baseUrl: Type.Optional(urlField(`By default, ${PAGERDUTY_URL}.`)),
  },
  { description: 'Triggers, acknowledges and resolves PagerDuty incidents.' },
);

export const PAGERDUTY: ProviderType<typeof schema> = {
  schema,
  rateLimit: { limit: 120, window: '1m' },
  textFields: ['summary'],
  audienceFields: ['event_action', 'dedup_key'],
  endpoints: ({ baseUrl = PAGERDUTY_URL }) => [{ path: ['baseUrl'], url: baseUrl }],
};
