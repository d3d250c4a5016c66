import { type Static, type TOptional, type TString, Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { GROUP_STATUSES } from '../../model/notifications/message-group.ts';
import { RUN_STATUSES, STEP_STATUSES } from '../../model/notifications/workflow-run.ts';
import { fields, oneOf, timestamp } from '../../model/validation/fields.ts';
import { tenantsFor } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import { DEFAULT_PAGE_SIZE, PAGE_PARAMETERS, pageSchema } from '../paging.ts';
import type { NodeServices } from '../services.ts';

const text = (description: string): TString => Type.String({ description });
const maybe = (description: string): TOptional<TString> => Type.Optional(text(description));

const OWNER = {
  tenant: maybe('Absent if it is redacted.'),
  namespace: maybe('Absent if it is redacted.'),
  snapshot: text('The snapshot that it began with, and finishes on.'),
};

const StepSchema = fields({
  name: text('STEP/INNER for a step of a sub-workflow.'),
  status: oneOf(STEP_STATUSES),
  provider: maybe('The provider that sent it, once it is sent.'),
  workflow: maybe('The sub-workflow that it runs.'),
  attempts: Type.Integer({ description: 'How many times a provider was tried.' }),
  startedAt: Type.Optional(timestamp()),
  endedAt: Type.Optional(timestamp()),
  nextAttemptAt: Type.Optional(timestamp()),
  error: Type.Optional(
    fields({ kind: Type.String(), message: Type.String(), status: Type.Optional(Type.Integer()) }),
  ),
});

const RunSchema = fields(
  {
    id: text('The workflowId of the dispatch that started it.'),
    workflow: Type.String(),
    status: oneOf(RUN_STATUSES),
    ...OWNER,
    dispatchId: Type.String(),
    startedAt: timestamp(),
    timesOutAt: timestamp(),
    endedAt: Type.Optional(timestamp()),
    error: maybe('Why it failed.'),
    steps: Type.Array(StepSchema, { description: 'In the order they are written.' }),
  },
  { title: 'WorkflowRun', description: 'A run of a workflow.' },
);

const GroupSchema = fields(
  {
    id: text('The groupId of its members, and the idempotency key of its message.'),
    policy: Type.String(),
    provider: Type.String(),
    status: oneOf(GROUP_STATUSES),
    ...OWNER,
    values: Type.Optional(
      Type.Array(Type.String(), { description: 'What `by` gave, unless anything is redacted.' }),
    ),
    count: Type.Integer(),
    openedAt: timestamp(),
    closesAt: timestamp(),
    error: maybe('Why it was suppressed, or went without its template.'),
  },
  { title: 'Group' },
);

const LIST = { tenant: maybe("Only this tenant's."), ...PAGE_PARAMETERS };

const RunQuerySchema = fields({
  workflow: maybe('Only runs of this Workflow.'),
  status: Type.Optional(oneOf(RUN_STATUSES, { description: 'Only those with this status.' })),
  ...LIST,
});

const GroupQuerySchema = fields({
  policy: maybe('Only the groups of this policy.'),
  status: Type.Optional(oneOf(GROUP_STATUSES, { description: 'Only those with this status.' })),
  ...LIST,
});

const ParamsSchema = fields({ id: text('The id of the run.') });
type ById = { Params: Static<typeof ParamsSchema> };

export function registerWorkflowRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  registerLists(app, services);
  registerRun(app, services);
}

function registerLists(app: FastifyInstance, { workflows, groups }: NodeServices): void {
  const errors = errorResponses('STORE_UNAVAILABLE');
  app.get<{ Querystring: Static<typeof RunQuerySchema> }>(
    '/v1/workflows',
    {
      schema: {
        operationId: 'listWorkflowRuns',
        summary: 'List workflow runs',
        querystring: RunQuerySchema,
        response: { 200: pageSchema(RunSchema, 'Runs, the newest first.'), ...errors },
      },
      config: { roles: ['client', 'auditor'] },
    },
    async ({ caller, query: { tenant, workflow, limit = DEFAULT_PAGE_SIZE, ...rest } }) =>
      workflows.list({ ...rest, limit, name: workflow, tenants: tenantsFor(caller, tenant) }),
  );
  app.get<{ Querystring: Static<typeof GroupQuerySchema> }>(
    '/v1/groups',
    {
      schema: {
        operationId: 'listGroups',
        summary: 'List groups',
        querystring: GroupQuerySchema,
        response: { 200: pageSchema(GroupSchema, 'Groups, the newest first.'), ...errors },
      },
      config: { roles: ['client', 'auditor'] },
    },
    async ({ caller, query: { tenant, policy, limit = DEFAULT_PAGE_SIZE, ...rest } }) =>
      groups.list({ ...rest, limit, name: policy, tenants: tenantsFor(caller, tenant) }),
  );
}

function registerRun(app: FastifyInstance, { workflows }: NodeServices): void {
  const response = { 200: RunSchema, ...errorResponses('NOT_FOUND', 'STORE_UNAVAILABLE') };
  app.get<ById>(
    '/v1/workflows/:id',
    {
      schema: {
        operationId: 'getWorkflowRun',
        summary: 'Get a workflow run, with the state of each step',
        params: ParamsSchema,
        response,
      },
      config: { roles: ['client', 'auditor'] },
    },
    async ({ caller, params }) => workflows.get(params.id, caller.tenants),
  );
  app.post<ById>(
    '/v1/workflows/:id/cancel',
    {
      schema: {
        operationId: 'cancelWorkflowRun',
        summary: 'Cancel a workflow run',
        params: ParamsSchema,
        response: { ...response, ...errorResponses('CONFLICT') },
      },
      config: { roles: ['client'] },
    },
    async ({ caller, params }) => workflows.cancel(params.id, caller.tenants, caller.actor),
  );
}
