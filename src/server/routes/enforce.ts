// One file for each group of routes, each listed in server.ts. A route declares its schema and
// roles, and calls a service. This one, POST /v1/enforce, decides an agent call.

import { Type } from '@sinclair/typebox';
import type { FastifyInstance, FastifySchemaCompiler } from 'fastify';
import { andThen } from '../../base/awaitable.ts';
import { invalidField } from '../../base/errors.ts';
import { isObject } from '../../base/json.ts';
import { decideCall } from '../../guardrails/decide-call.ts';
import { withContext } from '../../model/agents/agent-call.ts';
import { readTraceContext } from '../../model/audit/trace-context.ts';
import { type Decision, DecisionSchema } from '../../model/policy/decision.ts';
import { type EnforceRequest, EnforceRequestSchema } from '../../model/policy/request.ts';
import { fields } from '../../model/validation/fields.ts';
import { callerKeyOf } from '../access/access.ts';
import { assertTenant } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import type { BodyLimit } from '../json-body.ts';
import { compileRequestValidator } from '../request-validation.ts';
import { runningEngine } from '../running-engine.ts';
import { decisionSerializer } from '../serialize-decision.ts';
import type { NodeServices } from '../services.ts';

export const DecisionQuerySchema = fields({
  explain: Type.Optional(Type.Boolean({ description: "Adds a trace of every policy's result." })),
  dryRun: Type.Optional(
    Type.Boolean({ description: 'Only decides: nothing is counted, stored or recorded.' }),
  ),
});

export const ENFORCE_BODY_LIMIT: BodyLimit = {
  bytes: (request) => runningEngine(request).snapshot.content.settings.limits.enforceBodyBytes,
  setting: 'limits.enforceBodyBytes',
};

/** The engine checks the body itself, as it does for every other caller. */
export const validateAllButBody: FastifySchemaCompiler<unknown> = (part) =>
  part.httpPart === 'body' ? () => true : compileRequestValidator(part);

/** The field is there for records and tests. A caller could use it to get round its limits. */
export function refuseProxyFields(body: unknown): void {
  if (!isObject(body) || body.toolLimitsOnly === undefined) return;
  throw invalidField('toolLimitsOnly', 'toolLimitsOnly is set only by the model proxy');
}

export function registerEnforceRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  app.post<{ Querystring: { explain?: boolean; dryRun?: boolean } }>(
    '/v1/enforce',
    {
      schema: {
        operationId: 'enforce',
        summary: 'Decide an agent call',
        querystring: DecisionQuerySchema,
        body: EnforceRequestSchema,
        response: { 200: DecisionSchema, ...errorResponses('NO_SNAPSHOT', 'STORE_UNAVAILABLE') },
      },
      config: { roles: ['client'], body: ENFORCE_BODY_LIMIT },
      validatorCompiler: validateAllButBody,
      serializerCompiler: decisionSerializer,
    },
    (request): Decision | Promise<Decision> => {
      const { body, query, caller } = request;
      assertTenant(caller, isObject(body) ? body.orgId : undefined, 'orgId');
      refuseProxyFields(body);
      const deciding = decideCall(services, withContext(body as EnforceRequest, caller.context), {
        engine: runningEngine(request),
        actor: caller.actor,
        callerKey: () => callerKeyOf(request),
        trace: readTraceContext(request.headers),
        explain: query.explain,
        dryRun: query.dryRun,
      });
      return andThen(deciding, (decision) => {
        if (!query.dryRun) app.refusals.recordIfLimited(decision, request);
        return decision;
      });
    },
  );
}
