import { Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { type DryRunExchange, dryRunExchange } from '../../engine/offline/gateway.ts';
import { TokenIntrospector } from '../../gateway/introspection.ts';
import { readTraceContext } from '../../model/audit/trace-context.ts';
import { GATEWAY_OUTCOMES } from '../../model/gateway/gateway.ts';
import { WrittenExchangeSchema } from '../../model/gateway/written-exchange.ts';
import { DecisionSchema } from '../../model/policy/decision.ts';
import { fields, oneOf, orNull } from '../../model/validation/fields.ts';
import { isOperator } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import { exchangeFor } from '../exchange-access.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';
import { DecisionQuerySchema, ENFORCE_BODY_LIMIT, validateAllButBody } from './enforce.ts';

const message = (description: string) =>
  Type.Optional(Type.Object({}, { additionalProperties: true, description }));

const { id, snapshot, decision, violations, skippedByChain, faults, shadow, exceptions, trace } =
  DecisionSchema.properties;

const SCHEMA = {
  operationId: 'dryRunGateway',
  summary: 'Decide a gateway request without forwarding it',
  querystring: fields({ explain: DecisionQuerySchema.properties.explain }),
  body: WrittenExchangeSchema,
  response: {
    200: fields(
      {
        ...{
          id,
          snapshot,
          decision,
          violations,
          skippedByChain,
          faults,
          shadow,
          exceptions,
          trace,
        },
        outcome: oneOf(GATEWAY_OUTCOMES),
        policy: orNull(Type.String(), 'The policy that decided.'),
        route: orNull(Type.String(), 'The route that the request matches.'),
        forwarded: message('The `headers` and `body` for the upstream. Only auditors see it.'),
        response: message('The `status`, `headers` and `body` for the caller, as far as known.'),
      },
      { description: 'What the policies decided.' },
    ),
    ...errorResponses('NO_SNAPSHOT', 'STORE_UNAVAILABLE'),
  },
};

/**
 * The status, and the policy that decided. Other policies may be about other consumers, and
 * a policy's own answer must not be had outside the plan's limits and the trail.
 */
function consumerView(answer: DryRunExchange): DryRunExchange {
  const { id, snapshot, decision, outcome, policy, route, response } = answer;
  const decided = <Finding extends { readonly policy: string }>(all: readonly Finding[]) =>
    all.filter((finding) => finding.policy === policy);
  return {
    ...{ id, snapshot, decision, outcome, policy, route },
    violations: decided(answer.violations),
    faults: decided(answer.faults).map((fault) => ({ ...fault, error: 'the policy failed' })),
    skippedByChain: [],
    response: response && { status: response.status },
  };
}

export function registerGatewayDryRunRoute(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  const { counters, validators, outbound, clock, onError } = services;
  app.post<{ Querystring: { explain?: boolean } }>(
    '/v1/gateway/dry-run',
    {
      schema: SCHEMA,
      config: { roles: ['client'], body: ENFORCE_BODY_LIMIT },
      validatorCompiler: validateAllButBody,
    },
    async (request): Promise<DryRunExchange> => {
      const { body, caller, query, headers } = request;
      const [engine, timeMs] = [runningEngine(request), clock()];
      const written = exchangeFor(caller, body, engine.snapshot.content, timeMs);
      const context = { engine, actor: caller.actor, trace: readTraceContext(headers) };
      const answer = await dryRunExchange(engine, written, {
        dryRun: true,
        explain: query.explain,
        concealsVersionHeaders: true,
        validators: validators.portFor(context),
        // The engine remembers tokens by port, so with a new one nothing stays.
        introspection: new TokenIntrospector(outbound, engine.secrets),
        ...{ timeMs, counters, onError },
      });
      return isOperator(caller) ? answer : consumerView(answer);
    },
  );
}
