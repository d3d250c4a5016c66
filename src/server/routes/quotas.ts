import { Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { type QuotaUsage, quotaUsages } from '../../engine/dispatch/quotas.ts';
import { fields, timestamp } from '../../model/validation/fields.ts';
import { errorResponses } from '../error-response.ts';
import { type NamedQuery, NamedQuerySchema, pageByName } from '../named-page.ts';
import { type Page, pageSchema } from '../paging.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';

const QuotaUsageSchema = fields(
  {
    name: Type.String(),
    description: Type.Optional(Type.String()),
    tenant: Type.String(),
    namespace: Type.Optional(Type.String()),
    provider: Type.Optional(Type.String()),
    limit: Type.Integer(),
    window: Type.String(),
    used: Type.Integer({ description: 'In the current window, on all nodes.' }),
    remaining: Type.Integer(),
    resetsAt: Type.Union([timestamp(), Type.Null()], {
      description: 'Null until an action opens a window that is a duration.',
    }),
  },
  { title: 'QuotaUsage' },
);

export function registerQuotaRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  const page = pageSchema(QuotaUsageSchema, 'The running quotas, by name.');
  app.get<{ Querystring: NamedQuery }>(
    '/v1/quotas',
    {
      schema: {
        operationId: 'listQuotas',
        summary: 'List quotas with their usage',
        querystring: NamedQuerySchema,
        response: { 200: page, ...errorResponses('NO_SNAPSHOT', 'STORE_UNAVAILABLE') },
      },
      config: { roles: ['client', 'auditor'] },
    },
    async (request): Promise<Page<QuotaUsage>> => {
      const { quotas } = runningEngine(request).snapshot.content;
      const { items, next } = pageByName(quotas, request, (quota) => quota);
      const { counters, clock } = services;
      return { items: await quotaUsages({ quotas: items }, counters, clock()), next };
    },
  );
}
