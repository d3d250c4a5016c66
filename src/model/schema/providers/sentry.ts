import { Type } from '@sinclair/typebox';
import { fields } from '../../validation/fields.ts';
import { secretField } from '../secret.ts';
import { type ProviderType, providerFields, routesField, routesIn } from './provider-fields.ts';

const dsn = secretField('The DSN of a project.');

const schema = fields(
  { ...providerFields('sentry'), dsn, routes: Type.Optional(routesField(dsn)) },
  { description: 'Reports error events to Sentry.' },
);

export const SENTRY: ProviderType<typeof schema> = {
  schema,
  rateLimit: { limit: 10, window: '1s' },
  textFields: ['message'],
  endpoints: (document) => [
    { path: ['dsn'], url: document.dsn },
    ...routesIn(document.routes).map(({ path, route }) => ({ path, url: route })),
  ],
};
