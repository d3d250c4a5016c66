import { Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { fields, orNull, timestamp } from '../../model/validation/fields.ts';
import { type ScheduleStatus, scheduleStatusesOf } from '../../notifications/schedules/listing.ts';
import { timetablesOf } from '../../notifications/schedules/timetable.ts';
import { errorResponses } from '../error-response.ts';
import { type NamedQuery, NamedQuerySchema, pageByName } from '../named-page.ts';
import { type Page, pageSchema } from '../paging.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';

const ScheduleStatusSchema = fields(
  {
    name: Type.String(),
    description: Type.Optional(Type.String()),
    cron: Type.String(),
    timezone: Type.String(),
    catchUp: Type.String(),
    namespace: Type.String(),
    tenant: Type.String(),
    provider: Type.String(),
    actionType: Type.String(),
    nextTick: orNull(timestamp(), 'In UTC.'),
    lastTick: orNull(timestamp(), 'The last tick that a node handled; null before the first.'),
    lastOutcome: orNull(
      Type.String(),
      'The outcome of the dispatch of the last tick, or `missed`; null while it is under way.',
    ),
  },
  { title: 'ScheduleStatus' },
);

export function registerScheduleRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  const page = pageSchema(ScheduleStatusSchema, 'The running schedules, by name.');
  app.get<{ Querystring: NamedQuery }>(
    '/v1/schedules',
    {
      schema: {
        operationId: 'listSchedules',
        summary: 'List schedules with their next and last ticks',
        querystring: NamedQuerySchema,
        response: { 200: page, ...errorResponses('NO_SNAPSHOT', 'STORE_UNAVAILABLE') },
      },
      config: { roles: ['auditor'] },
    },
    async (request): Promise<Page<ScheduleStatus>> => {
      const all = timetablesOf(runningEngine(request).snapshot.content);
      const { items, next } = pageByName(all, request, ({ schedule: { name, action } }) => ({
        name,
        tenant: action.tenant,
      }));
      return { items: await scheduleStatusesOf(services.store, items, services.clock()), next };
    },
  );
}
