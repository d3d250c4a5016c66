// What `bylaw mcp` and `bylaw hook` ask a node. A call is decided as on the node's own proxies.

import { type Static, Type } from '@sinclair/typebox';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { NodeDecider } from '../../agents/node-decider.ts';
import { closeSignalOf } from '../../base/close-signal.ts';
import { BylawError } from '../../base/errors.ts';
import { assertEnforceRequest } from '../../engine/validate-request.ts';
import { REPLACEABLE_TEXTS, TOOL_ACCESS } from '../../model/agents/agent-call.ts';
import { readTraceContext } from '../../model/audit/trace-context.ts';
import { LIMITS } from '../../model/limits.ts';
import { DecisionSchema } from '../../model/policy/decision.ts';
import { EnforceRequestSchema, ToolCallSchema } from '../../model/policy/request.ts';
import { fields, oneOf } from '../../model/validation/fields.ts';
import { callerKeyOf } from '../access/access.ts';
import { assertTenant } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import type { BodyLimit } from '../json-body.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';
import { ENFORCE_BODY_LIMIT, refuseProxyFields, validateAllButBody } from './enforce.ts';

const AgentDecisionSchema = fields({
  ...DecisionSchema.properties,
  replaced: Type.Optional(
    Type.Array(oneOf(REPLACEABLE_TEXTS), { description: 'The texts that a `modify` has set.' }),
  ),
});

const ToolAccessRequestSchema = fields({
  request: fields(EnforceRequestSchema.properties, {
    description: 'What a call of any of the tools would send beside `tool`.',
  }),
  tools: Type.Array(ToolCallSchema, { maxItems: LIMITS.listedTools }),
});

const ToolAccessSchema = fields({
  access: Type.Array(oneOf(TOOL_ACCESS), { description: 'When each tool may be called.' }),
});

/** A call carries a tool's whole result. */
const CALL_BODY_LIMIT: BodyLimit = { bytes: () => LIMITS.agentCallBytes };

/** The decider of a proxy's or a hook's caller. It refuses a key that needs a tenant to be named. */
export function deciderFor(
  request: FastifyRequest,
  services: NodeServices,
  namedTenant?: string,
): NodeDecider {
  const { caller, headers } = request;
  const orgId = namedTenant ?? (caller.tenants?.length === 1 ? caller.tenants[0] : undefined);
  assertTenant(caller, orgId, 'orgId');
  return new NodeDecider(services, {
    engine: runningEngine(request),
    actor: caller.actor,
    callerKey: () => callerKeyOf(request),
    isKeyValid: caller.isStillValid,
    onDecision: (decision) => request.server.refusals.recordIfLimited(decision, request),
    trace: readTraceContext(headers),
    orgId,
    context: caller.context,
    approvalWaitMs: services.approvalWaitMs,
  });
}

/** An error as an agent may see it. An unexpected one is only for `report`. */
export function publicErrorOf(error: unknown, report: (error: unknown) => void): BylawError {
  if (error instanceof BylawError) return error;
  report(error);
  return new BylawError('INTERNAL_ERROR', 'the node failed; see its log');
}

export function registerAgentCallRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  const config = {
    roles: ['client'],
    acceptsApiKeyHeader: true,
    body: ENFORCE_BODY_LIMIT,
  } as const;

  app.post(
    '/v1/agent-calls',
    {
      schema: {
        operationId: 'decideAgentCall',
        summary: 'Decide an agent call as the proxies do, waiting a while for an approval',
        body: EnforceRequestSchema,
        response: { 200: AgentDecisionSchema, ...errorResponses('STORE_UNAVAILABLE') },
      },
      config: { ...config, body: CALL_BODY_LIMIT },
      validatorCompiler: validateAllButBody,
    },
    (request, reply) => {
      const { body } = request;
      assertEnforceRequest(body);
      refuseProxyFields(body);
      return deciderFor(request, services, body.orgId).decide(body, closeSignalOf(reply.raw));
    },
  );

  app.post<{ Body: Static<typeof ToolAccessRequestSchema> }>(
    '/v1/agent-calls/tool-access',
    {
      schema: {
        operationId: 'getToolAccess',
        summary: 'Say which tools can never be called, whatever their arguments',
        body: ToolAccessRequestSchema,
        response: { 200: ToolAccessSchema },
      },
      config,
    },
    async (request) => {
      const { request: call, tools } = request.body;
      return { access: await deciderFor(request, services, call.orgId).toolAccess(call, tools) };
    },
  );
}
