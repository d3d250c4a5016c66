import { type Static, Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { fields, oneOf, timestamp } from '../../model/validation/fields.ts';
import type { DeadLetter } from '../../notifications/sending/dead-letter.ts';
import { tenantsFor } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import { DEFAULT_PAGE_SIZE, PAGE_PARAMETERS, type Page, pageSchema } from '../paging.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';

export const DeliveryErrorSchema = fields(
  {
    kind: Type.String({ description: 'Such as connection, rejected or breaker_open.' }),
    message: Type.String(),
    status: Type.Optional(Type.Integer({ description: 'What the service answered with.' })),
  },
  { title: 'DeliveryError', description: 'Why a message has not been sent.' },
);

const DeadLetterSchema = fields(
  {
    id: Type.String(),
    provider: Type.String(),
    attempts: Type.Integer(),
    failedAt: timestamp(),
    dispatchId: Type.Optional(Type.String()),
    namespace: Type.Optional(Type.String()),
    tenant: Type.Optional(Type.String()),
    actionType: Type.Optional(Type.String()),
    error: Type.Optional(DeliveryErrorSchema),
    unreadable: Type.Optional(
      Type.Boolean({ description: 'This node lacks the key that encrypted it.' }),
    ),
  },
  { title: 'DeadLetter', description: 'A message that has failed for good.' },
);

const ListQuerySchema = fields({
  tenant: Type.Optional(Type.String({ description: "Only this tenant's." })),
  provider: Type.Optional(Type.String({ description: "Only this provider's." })),
  ...PAGE_PARAMETERS,
});

const ParamsSchema = fields({ id: Type.String({ description: 'The id of the dead letter.' }) });

const CHANGES = [
  { verb: 'retry', method: 'resend', status: 'queued', summary: 'Send a dead letter again' },
  { verb: 'discard', method: 'discard', status: 'discarded', summary: 'Discard a dead letter' },
] as const;

export function registerDeadLetterRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  registerList(app, services);
  for (const change of CHANGES) registerChange(app, services, change);
}

function registerList(app: FastifyInstance, { delivery }: NodeServices): void {
  const page = pageSchema(DeadLetterSchema, 'Dead letters, the newest first.');
  app.get<{ Querystring: Static<typeof ListQuerySchema> }>(
    '/v1/dead-letters',
    {
      schema: {
        operationId: 'listDeadLetters',
        summary: 'List the messages that have failed for good',
        querystring: ListQuerySchema,
        response: { 200: page, ...errorResponses('STORE_UNAVAILABLE') },
      },
      config: { roles: ['auditor'] },
    },
    ({ caller, query }): Promise<Page<DeadLetter>> => {
      const { tenant, limit = DEFAULT_PAGE_SIZE } = query;
      const tenants = tenantsFor(caller, tenant);
      return delivery.deadLetters.list({ ...query, tenants, limit });
    },
  );
}

function registerChange(
  app: FastifyInstance,
  { delivery }: NodeServices,
  { verb, method, status, summary }: (typeof CHANGES)[number],
): void {
  const done = fields({ id: Type.String(), status: oneOf([status]) }, { description: 'Done.' });
  const refusals = verb === 'retry' ? errorResponses('CONFLICT', 'QUEUE_FULL') : {};
  const errors = errorResponses('NOT_FOUND', 'NO_SNAPSHOT', 'STORE_UNAVAILABLE');
  app.post<{ Params: Static<typeof ParamsSchema> }>(
    `/v1/dead-letters/:id/${verb}`,
    {
      schema: {
        operationId: `${verb}DeadLetter`,
        summary,
        params: ParamsSchema,
        response: { 200: done, ...refusals, ...errors },
      },
    },
    async (request): Promise<Static<typeof done>> => {
      const { id } = request.params;
      await delivery.deadLetters[method](id, request.caller, runningEngine(request));
      return { id, status };
    },
  );
}
