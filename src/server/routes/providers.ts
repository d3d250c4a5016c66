import { Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { fields, oneOf, orNull, timestamp } from '../../model/validation/fields.ts';
import type { ProviderStatus } from '../../notifications/sending/provider-statuses.ts';
import { BREAKER_STATES } from '../../runtime/outbound/breaker.ts';
import { errorResponses } from '../error-response.ts';
import { pageByName } from '../named-page.ts';
import { PAGE_PARAMETERS, type Page, type PageQuery, pageSchema } from '../paging.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';
import { DeliveryErrorSchema } from './dead-letters.ts';

const ProviderStatusSchema = fields(
  {
    name: Type.String(),
    type: Type.String(),
    breaker: oneOf(BREAKER_STATES, { description: 'On this node.' }),
    fallback: orNull(Type.String(), 'The provider that stands in while the breaker is open.'),
    queued: Type.Integer({ description: 'Over all nodes.' }),
    delayed: Type.Integer({ description: 'Put off by a `delay` policy, over all nodes.' }),
    deadLetters: Type.Integer({ description: 'Over all nodes.' }),
    calls: Type.Integer({ description: 'By this node, since it started.' }),
    successRate: orNull(Type.Number(), 'From 0 to 1, of its last 1,000 calls.'),
    latencyMs: orNull(
      fields({ p50: Type.Number(), p95: Type.Number(), p99: Type.Number() }),
      'Over the same calls as `successRate`.',
    ),
    lastError: orNull(
      fields({ ...DeliveryErrorSchema.properties, at: timestamp() }),
      'The last failure that this node saw.',
    ),
  },
  { title: 'ProviderStatus', description: 'A provider and its health.' },
);

export function registerProviderRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  const page = pageSchema(ProviderStatusSchema, 'Providers, by name.');
  app.get<{ Querystring: PageQuery }>(
    '/v1/providers',
    {
      schema: {
        operationId: 'listProviders',
        summary: 'List the providers and their health',
        querystring: fields(PAGE_PARAMETERS),
        response: { 200: page, ...errorResponses('NO_SNAPSHOT', 'STORE_UNAVAILABLE') },
      },
      config: { roles: ['auditor'], allTenants: true },
    },
    async (request): Promise<Page<ProviderStatus>> => {
      const all = await services.delivery.providers(runningEngine(request));
      return pageByName(all, request, ({ name }) => ({ name, tenant: '' }));
    },
  );
}
