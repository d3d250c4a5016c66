import { type Static, Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { isObject } from '../../base/json.ts';
import { readTraceContext } from '../../model/audit/trace-context.ts';
import { ApprovalTicketSchema } from '../../model/guardrails/approval.ts';
import { LIMITS } from '../../model/limits.ts';
import { attachmentsBodyBytes } from '../../model/notifications/attachments.ts';
import { DISPATCH_OUTCOMES } from '../../model/notifications/dispatch.ts';
import {
  type CheckedDryRun,
  DELIVERY_STATUSES,
  type DispatchAnswer,
} from '../../model/notifications/dispatch-answer.ts';
import { DispatchRequestSchema } from '../../model/notifications/dispatch-request.ts';
import { DecisionSchema } from '../../model/policy/decision.ts';
import { fields, oneOf, optionalText, timestamp } from '../../model/validation/fields.ts';
import { assertTenant, tenantsFor } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import type { BodyLimit } from '../json-body.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';
import { DeliveryErrorSchema } from './dead-letters.ts';
import { DecisionQuerySchema, validateAllButBody } from './enforce.ts';

const anyObject = Type.Object({}, { additionalProperties: true });
const { violations, skippedByChain, faults, shadow, exceptions, trace, snapshot } =
  DecisionSchema.properties;

const AnswerSchema = fields(
  {
    id: Type.String(),
    outcome: oneOf(DISPATCH_OUTCOMES),
    policy: Type.Union([Type.String(), Type.Null()], { description: 'The policy that decided.' }),
    provider: Type.String({ description: 'Where it went, or would have gone.' }),
    response: Type.Optional(
      Type.Union([anyObject, Type.Null()], {
        description:
          "The provider's response, once the message is sent. In a dry run, only its note.",
      }),
    ),
    ...{ snapshot, violations, skippedByChain, faults, shadow, exceptions, trace },
    delivery: Type.Optional(
      fields({
        status: oneOf(DELIVERY_STATUSES),
        attempts: Type.Integer(),
        nextAttemptAt: Type.Optional(timestamp('While it is delayed or queued.')),
        deadLetterId: optionalText('Once it has failed for good.'),
      }),
    ),
    error: Type.Optional(DeliveryErrorSchema),
    fallbackFrom: optionalText('The provider whose fallback took the message.'),
    approval: Type.Optional(ApprovalTicketSchema),
    groupId: optionalText('The group that it has joined.'),
    workflow: optionalText('The Workflow that it has started.'),
    workflowId: optionalText('The id of that run.'),
    delayedUntil: Type.Optional(timestamp('A policy has delayed it until this time.')),
    quota: optionalText('The Quota that is used up.'),
    silence: optionalText('The Silence that is in force.'),
    retryAfterMs: Type.Optional(
      Type.Number({ description: 'Until a throttle or quota has room.' }),
    ),
    bodyDiffers: Type.Optional(
      Type.Boolean({ description: 'The id was first used with a different request.' }),
    ),
    dryRun: Type.Optional(Type.Boolean()),
    payload: Type.Optional({ ...anyObject, description: 'In a dry run: what would be sent.' }),
  },
  { title: 'Dispatch', description: 'What was decided, and what has become of the message.' },
);

const ParamsSchema = fields({ id: Type.String({ description: 'Percent-encoded.' }) });
const TenantQuerySchema = fields({
  tenant: optionalText('Needed if several tenants have used the id.'),
});

/** Twice the payload and the metadata, for JSON that is written with escapes or indentation. */
const BODY_LIMIT: BodyLimit = {
  bytes(request) {
    const files = attachmentsBodyBytes(runningEngine(request).snapshot.content.settings.limits);
    return Math.min(4 * LIMITS.dispatchPayloadBytes + files, LIMITS.dispatchBodyBytes);
  },
  setting: 'limits.attachmentBytes',
};

const PATHS = { dispatch: '/v1/dispatch', dispatchAction: '/v1/actions' };

export function registerDispatchRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  for (const [operationId, path] of Object.entries(PATHS)) {
    registerDispatch(app, services, operationId, path);
  }
  registerLookUp(app, services);
}

function registerDispatch(
  app: FastifyInstance,
  { delivery }: NodeServices,
  operationId: string,
  path: string,
): void {
  const errors = errorResponses('QUEUE_FULL', 'NO_SNAPSHOT', 'STORE_UNAVAILABLE');
  app.post<{ Querystring: Static<typeof DecisionQuerySchema> }>(
    path,
    {
      schema: {
        operationId,
        summary: 'Decide an action and send it',
        querystring: DecisionQuerySchema,
        body: DispatchRequestSchema,
        response: { 200: AnswerSchema, ...errors },
      },
      config: { roles: ['client'], body: BODY_LIMIT },
      validatorCompiler: validateAllButBody,
    },
    (request): Promise<DispatchAnswer | CheckedDryRun> => {
      const { body, query, caller, headers } = request;
      assertTenant(caller, isObject(body) ? body.tenant : undefined);
      const trace = readTraceContext(headers);
      const call = {
        actor: caller.actor,
        trace,
        engine: runningEngine(request),
        explain: query.explain,
      };
      return query.dryRun ? delivery.dryRun(body, call) : delivery.dispatch(body, call);
    },
  );
}

function registerLookUp(app: FastifyInstance, { delivery }: NodeServices): void {
  const errors = errorResponses('NOT_FOUND', 'CONFLICT', 'STORE_UNAVAILABLE');
  app.get<{ Params: Static<typeof ParamsSchema>; Querystring: Static<typeof TenantQuerySchema> }>(
    '/v1/dispatch/:id',
    {
      schema: {
        operationId: 'getDispatch',
        summary: 'See what has become of a dispatch',
        params: ParamsSchema,
        querystring: TenantQuerySchema,
        response: { 200: AnswerSchema, ...errors },
      },
      config: { roles: ['client', 'auditor'] },
    },
    ({ caller, params, query: { tenant } }): Promise<DispatchAnswer> => {
      return delivery.find(params.id, tenantsFor(caller, tenant));
    },
  );
}
