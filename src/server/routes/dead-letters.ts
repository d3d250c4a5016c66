import { type Static, Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { invalidField } from '../../base/errors.ts';
import { fields, oneOf, timestamp } from '../../model/validation/fields.ts';
import type { DeadLetter } from '../../notifications/sending/dead-letter.ts';
import type { BulkChange, DeadLetterFilter } from '../../notifications/sending/dead-letters.ts';
import { readTimeRange } from '../../runtime/audit/read/filters.ts';
import { type Caller, tenantsFor } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import { DEFAULT_PAGE_SIZE, PAGE_PARAMETERS, type Page, pageSchema } from '../paging.ts';
import { compileNullTolerantValidator } from '../request-validation.ts';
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

const FILTERS = {
  tenant: Type.Optional(Type.String({ description: "Only this tenant's." })),
  provider: Type.Optional(Type.String({ description: "Only this provider's." })),
  errorKind: Type.Optional(Type.String({ description: 'Only those with this kind of error.' })),
  from: Type.Optional(
    Type.String({ description: 'Only those that failed at or after this RFC 3339 time or date.' }),
  ),
  to: Type.Optional(
    Type.String({ description: 'Only those that failed before this RFC 3339 time or date.' }),
  ),
};

const ListQuerySchema = fields({ ...FILTERS, ...PAGE_PARAMETERS });

const BulkRequestSchema = fields({
  ...FILTERS,
  all: Type.Optional(Type.Boolean({ description: 'Must be true if there is no filter.' })),
  ...PAGE_PARAMETERS,
});

const BulkChangeSchema = fields(
  {
    changed: Type.Integer(),
    skipped: Type.Array(
      fields({ id: Type.String(), code: Type.String(), message: Type.String() }),
      {
        description: 'Those that were left as they are, with the error for each.',
      },
    ),
    next: Type.Union([Type.String(), Type.Null()], {
      description: 'The cursor with which to go on; null if none is left.',
    }),
  },
  { description: 'What became of one page of dead letters.' },
);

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
  for (const change of CHANGES) {
    registerChange(app, services, change);
    registerBulkChange(app, services, change);
  }
}

function filterOf(caller: Caller, query: Static<typeof ListQuerySchema>): DeadLetterFilter {
  const { tenant, limit = DEFAULT_PAGE_SIZE } = query;
  return { ...query, ...readTimeRange(query), tenants: tenantsFor(caller, tenant), limit };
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
    ({ caller, query }): Promise<Page<DeadLetter>> =>
      delivery.deadLetters.list(filterOf(caller, query)),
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

function registerBulkChange(
  app: FastifyInstance,
  { delivery }: NodeServices,
  { verb, method, summary }: (typeof CHANGES)[number],
): void {
  app.post<{ Body: Static<typeof BulkRequestSchema> }>(
    `/v1/dead-letters/${verb}`,
    {
      schema: {
        operationId: `${verb}DeadLetters`,
        summary: `${summary}, for each that matches a filter`,
        body: BulkRequestSchema,
        response: { 200: BulkChangeSchema, ...errorResponses('NO_SNAPSHOT', 'STORE_UNAVAILABLE') },
      },
      validatorCompiler: compileNullTolerantValidator,
    },
    (request): Promise<BulkChange> => {
      const { caller, body } = request;
      if (!body.all && !Object.keys(FILTERS).some((name) => name in body)) {
        throw invalidField('all', 'give a filter, or all: true for every dead letter');
      }
      const filter = filterOf(caller, body);
      return delivery.deadLetters.changeAll(method, filter, caller, runningEngine(request));
    },
  );
}
