import { type Static, Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { BylawError, invalidField } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import { dryRunModeration } from '../../engine/offline/moderation.ts';
import { readTraceContext } from '../../model/audit/trace-context.ts';
import {
  MODERATION_STATUSES,
  type Moderation,
  type ModerationRequest,
  ModerationRequestSchema,
  ModerationSchema,
} from '../../model/guardrails/moderation.ts';
import { fields, oneOf, optionalText } from '../../model/validation/fields.ts';
import { assertTenant, canAccessTenant } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import { DEFAULT_PAGE_SIZE, PAGE_PARAMETERS, pageSchema } from '../paging.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';
import { DecisionQuerySchema, ENFORCE_BODY_LIMIT } from './enforce.ts';

const QuerySchema = fields({
  dryRun: DecisionQuerySchema.properties.dryRun,
  explain: Type.Optional(Type.Boolean({ description: 'Adds a trace to a dry run.' })),
  wait: Type.Optional(Type.Boolean({ description: 'Answers when the run has ended or paused.' })),
});

const ListQuerySchema = fields({
  status: Type.Optional(oneOf(MODERATION_STATUSES, { description: 'Only runs with this status.' })),
  chain: optionalText('Only runs of this chain.'),
  tag: optionalText('Only runs with this tag.'),
  tenant: Type.Optional(Type.String({ minLength: 1, description: 'Only runs with this orgId.' })),
  ...PAGE_PARAMETERS,
});

const IdSchema = fields({ id: ModerationSchema.properties.id }, { description: 'Accepted.' });

export function registerModerationRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  const { moderations, counters, clock, onError } = services;
  app.post<{ Body: ModerationRequest; Querystring: Static<typeof QuerySchema> }>(
    '/v1/moderations',
    {
      schema: {
        operationId: 'moderate',
        summary: 'Start a moderation run',
        querystring: QuerySchema,
        body: ModerationRequestSchema,
        response: {
          200: ModerationSchema,
          202: IdSchema,
          ...errorResponses('QUEUE_FULL', 'NO_SNAPSHOT', 'STORE_UNAVAILABLE'),
        },
      },
      config: { roles: ['client'], body: ENFORCE_BODY_LIMIT },
    },
    async (request, reply): Promise<Pick<Moderation, 'id' | 'dryRun'>> => {
      const { body, caller, query, headers, socket } = request;
      assertTenant(caller, body.orgId, 'orgId');
      const origin = { actor: caller.actor, trace: readTraceContext(headers) };
      const engine = runningEngine(request);
      const { dryRun, explain } = query;
      if (dryRun) {
        const validators = services.validators.portFor({ engine, ...origin });
        const options = { dryRun, explain, timeMs: clock(), counters, validators, onError };
        return { ...(await dryRunModeration(engine, body, options)), dryRun };
      }
      if (explain) throw invalidField('explain', 'a moderation has a trace only with dryRun=true');
      const id = await moderations.submit(body, engine, origin);
      const isWanted = (): boolean => !socket.destroyed && app.server.listening;
      const settled = query.wait
        ? await moderations.waitForResult(id, isWanted, body.orgId)
        : undefined;
      reply.code(settled ? 200 : 202).header('location', `/v1/moderations/${id}`);
      return settled ?? { id };
    },
  );

  app.get<{ Querystring: Static<typeof ListQuerySchema> }>(
    '/v1/moderations',
    {
      schema: {
        operationId: 'listModerations',
        summary: 'List moderation runs',
        querystring: ListQuerySchema,
        response: {
          200: pageSchema(ModerationSchema, 'Runs, newest first.'),
          ...errorResponses('STORE_UNAVAILABLE'),
        },
      },
      config: { roles: ['client', 'approver'] },
    },
    ({ query: { tenant, limit = DEFAULT_PAGE_SIZE, ...query }, caller }) => {
      if (tenant !== undefined) assertTenant(caller, tenant);
      const tenants = tenant === undefined ? caller.tenants : [tenant];
      return moderations.list({ ...query, limit, tenants });
    },
  );

  app.get<{ Params: { id: string } }>(
    '/v1/moderations/:id',
    {
      schema: {
        operationId: 'getModeration',
        summary: 'Read a moderation run',
        params: IdSchema,
        response: { 200: ModerationSchema, ...errorResponses('NOT_FOUND', 'STORE_UNAVAILABLE') },
      },
      config: { roles: ['client', 'approver'] },
    },
    async ({ params: { id }, caller }): Promise<Moderation> => {
      const found = await moderations.find(id, caller.tenants);
      if (found && canAccessTenant(caller, found.orgId)) return found;
      throw new BylawError('NOT_FOUND', `there is no moderation ${quote(id)}`);
    },
  );
}
