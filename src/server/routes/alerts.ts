import { type Static, Type } from '@sinclair/typebox';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import {
  ALERT_LIMITS,
  type AlertReceipt,
  DEFAULT_ALERT_TENANT,
} from '../../model/notifications/alert.ts';
import { fields } from '../../model/validation/fields.ts';
import {
  type AlertmanagerBody,
  AlertmanagerSchema,
  submissionsOf,
} from '../../notifications/alerts/alertmanager.ts';
import type { AlertSubmission } from '../../notifications/alerts/incoming-alert.ts';
import { ListedAlertSchema, listAlerts } from '../../notifications/alerts/listing.ts';
import {
  AlertRequestSchema,
  readAlertRequest,
  TenantField,
} from '../../notifications/alerts/request.ts';
import { assertTenant, tenantsFor } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import { DEFAULT_PAGE_SIZE, PAGE_PARAMETERS, pageSchema } from '../paging.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';
import { validateAllButBody } from './enforce.ts';

const ReceiptSchema = fields(
  {
    accepted: Type.Integer(),
    duplicates: Type.Integer({
      description:
        'Alerts that were seen before, are of an earlier episode, or resolve one that is not live.',
    }),
    ignored: Type.Integer({
      description: 'Alerts of a level that their environment does not send.',
    }),
  },
  {
    title: 'AlertReceipt',
    description: 'The alerts are stored, with the messages that they cause.',
  },
);

const RESPONSES = {
  202: ReceiptSchema,
  ...errorResponses('CONFLICT', 'QUEUE_FULL', 'NO_SNAPSHOT', 'STORE_UNAVAILABLE'),
};

const TenantQuerySchema = fields({ tenant: TenantField });
const ListQuerySchema = fields({
  tenant: Type.Optional(Type.String({ description: "Only this tenant's." })),
  ...PAGE_PARAMETERS,
});

async function accept(
  { alerts }: NodeServices,
  request: FastifyRequest,
  reply: FastifyReply,
  sent: { readonly alerts: readonly AlertSubmission[]; readonly tenant?: string | undefined },
): Promise<AlertReceipt> {
  const { caller } = request;
  const named = sent.tenant ?? (caller.tenants?.length === 1 ? caller.tenants[0] : undefined);
  assertTenant(caller, named);
  const reporter = { tenant: named ?? DEFAULT_ALERT_TENANT, actor: caller.actor };
  const { settings } = runningEngine(request).snapshot.content;
  const receipt = await alerts.report(sent.alerts, reporter, settings);
  reply.code(202);
  return receipt;
}

export function registerAlertRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  app.post(
    '/v1/alerts',
    {
      schema: {
        operationId: 'reportAlerts',
        summary: 'Report alerts',
        body: AlertRequestSchema,
        response: RESPONSES,
      },
      config: { roles: ['client'], body: { bytes: () => ALERT_LIMITS.requestBytes } },
      validatorCompiler: validateAllButBody,
    },
    (request, reply) => accept(services, request, reply, readAlertRequest(request.body)),
  );
  app.post<{ Body: AlertmanagerBody; Querystring: Static<typeof TenantQuerySchema> }>(
    '/v1/alerts/alertmanager',
    {
      schema: {
        operationId: 'receiveAlertmanager',
        summary: "Receive Alertmanager's or Grafana's webhook",
        querystring: TenantQuerySchema,
        body: AlertmanagerSchema,
        response: RESPONSES,
      },
      config: { roles: ['client'], body: { bytes: () => ALERT_LIMITS.alertmanagerBytes } },
    },
    (request, reply) => {
      const settings = runningEngine(request).snapshot.content.settings.alerts;
      const alerts = submissionsOf(request.body, settings?.groupAlertmanager === true);
      return accept(services, request, reply, { ...request.query, alerts });
    },
  );
  registerList(app, services);
}

function registerList(app: FastifyInstance, services: NodeServices): void {
  const page = pageSchema(ListedAlertSchema, 'Live alerts, the newest first.');
  app.get<{ Querystring: Static<typeof ListQuerySchema> }>(
    '/v1/alerts',
    {
      schema: {
        operationId: 'listAlerts',
        summary: 'List live alerts',
        querystring: ListQuerySchema,
        response: { 200: page, ...errorResponses('NO_SNAPSHOT', 'STORE_UNAVAILABLE') },
      },
      config: { roles: ['auditor'] },
    },
    (request) => {
      const { caller } = request;
      const { tenant, cursor, limit = DEFAULT_PAGE_SIZE } = request.query;
      const tenants = tenantsFor(caller, tenant);
      return listAlerts(services, runningEngine(request).snapshot.content, {
        tenants,
        limit,
        cursor,
      });
    },
  );
}
