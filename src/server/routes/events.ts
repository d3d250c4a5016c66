import { type Static, type TString, Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { fields, oneOf, timestamp } from '../../model/validation/fields.ts';
import { listEvents } from '../../notifications/events/queries.ts';
import { type TrackedEvent, trackedEventOf } from '../../notifications/events/rows.ts';
import { assertTenant, tenantsFor } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import { DEFAULT_PAGE_SIZE, PAGE_PARAMETERS, type Page, pageSchema } from '../paging.ts';
import { compileNullTolerantValidator } from '../request-validation.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';

const text = (description: string): TString => Type.String({ description });

const EventSchema = fields(
  {
    id: text('Its entityId in the audit trail.'),
    key: text('What the `key` of the track action gave.'),
    namespace: Type.String(),
    tenant: Type.String(),
    stateMachine: Type.String(),
    state: Type.String(),
    nextStates: Type.Array(Type.String(), { description: 'The moves that are legal now.' }),
    count: Type.Integer({ description: 'How many dispatches it stands for.' }),
    policy: text('The policy that opened it.'),
    dispatchId: text('The dispatch that opened it.'),
    createdAt: timestamp(),
    updatedAt: timestamp('The last move or repeat.'),
    endedAt: Type.Optional(timestamp('Absent while it is open.')),
  },
  { title: 'TrackedEvent', description: 'A tracked event.' },
);

const ListQuerySchema = fields({
  tenant: Type.Optional(text("Only this tenant's.")),
  namespace: Type.Optional(text('Only those in this namespace.')),
  key: Type.Optional(text('Only those with this key.')),
  stateMachine: Type.Optional(text('Only those of this StateMachine.')),
  state: Type.Optional(text('Only those in this state.')),
  status: Type.Optional(oneOf(['open', 'ended'], { description: 'Only open or ended ones.' })),
  ...PAGE_PARAMETERS,
});

const ParamsSchema = fields({ key: text('The key of the event, percent-encoded.') });

const TransitionSchema = fields({
  to: text('The new state.'),
  namespace: text('The namespace of the event.'),
  tenant: text('Whose event it is.'),
  stateMachine: Type.Optional(text('Needed only when the key is open in several.')),
});

export function registerEventRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  registerList(app, services);
  registerTransition(app, services);
}

function registerList(app: FastifyInstance, { store }: NodeServices): void {
  const page = pageSchema(EventSchema, 'Events, the newest first.');
  app.get<{ Querystring: Static<typeof ListQuerySchema> }>(
    '/v1/events',
    {
      schema: {
        operationId: 'listEvents',
        summary: 'List tracked events',
        querystring: ListQuerySchema,
        response: { 200: page, ...errorResponses('NO_SNAPSHOT', 'STORE_UNAVAILABLE') },
      },
      config: { roles: ['client', 'auditor'] },
    },
    async (request): Promise<Page<TrackedEvent>> => {
      const { caller, query } = request;
      const { tenant, limit = DEFAULT_PAGE_SIZE } = query;
      const { content } = runningEngine(request).snapshot;
      const tenants = tenantsFor(caller, tenant);
      const { rows, next } = await listEvents(store, { ...query, tenants, limit });
      return { items: rows.map((row) => trackedEventOf(row, content)), next };
    },
  );
}

function registerTransition(app: FastifyInstance, { events }: NodeServices): void {
  const errors = errorResponses('NOT_FOUND', 'CONFLICT', 'NO_SNAPSHOT', 'STORE_UNAVAILABLE');
  app.put<{ Params: Static<typeof ParamsSchema>; Body: Static<typeof TransitionSchema> }>(
    '/v1/events/:key/transition',
    {
      schema: {
        operationId: 'transitionEvent',
        summary: 'Move an event to another state',
        params: ParamsSchema,
        body: TransitionSchema,
        response: { 200: EventSchema, ...errors },
      },
      config: { roles: ['client'] },
      validatorCompiler: compileNullTolerantValidator,
    },
    async (request): Promise<TrackedEvent> => {
      const { caller, params, body } = request;
      assertTenant(caller, body.tenant);
      const { content } = runningEngine(request).snapshot;
      const move = { ...body, key: params.key };
      return trackedEventOf(await events.transition(move, content, caller.actor), content);
    },
  );
}
