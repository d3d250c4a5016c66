// A node's HTTP API. This file builds the Fastify app: the access check, admission, body parsing,
// errors and the list of routes. Files in routes/ only translate HTTP; services.ts builds what they
// call.

import Fastify, {
  type FastifyInstance,
  type FastifyReply,
  type FastifyRequest,
  type FastifyServerOptions,
  type RouteOptions,
} from 'fastify';
import { BylawError, type ErrorCode } from '../base/errors.ts';
import { stringifyExactJson } from '../base/exact-json.ts';
import { quote } from '../base/text.ts';
import { GatewayRefusal } from '../gateway/refusal.ts';
import { fields } from '../model/validation/fields.ts';
import { RequestMetrics } from '../runtime/metrics/requests.ts';
import type { SnapshotSource } from '../runtime/snapshots/snapshot-source.ts';
import { type Access, createAccessGuard } from './access/access.ts';
import { AccessRefusal } from './access/caller.ts';
import { RefusalLog } from './access/refusals.ts';
import { Admission } from './admission/admission.ts';
import { discardBody } from './admission/discard-body.ts';
import { ADMISSION_LIMITS, type AdmissionLimits } from './admission/limits.ts';
import { watchLoad } from './admission/watch.ts';
import { Departure } from './departure.ts';
import {
  expectedError,
  type Responses,
  refuseConnection,
  sendError,
  withErrors,
} from './error-response.ts';
import { HTTP_LIMITS } from './http-limits.ts';
import { readJsonBody } from './json-body.ts';
import { compileRequestValidator } from './request-validation.ts';
import { registerAgentCallRoutes } from './routes/agent-calls.ts';
import { registerAlertRoutes } from './routes/alerts.ts';
import { registerApiRoutes } from './routes/apis.ts';
import { registerApprovalPage } from './routes/approval-page.ts';
import { registerApprovalRoutes } from './routes/approvals.ts';
import { registerAuditRoutes } from './routes/audit.ts';
import { registerCanaryVerdictRoute } from './routes/canary-verdict.ts';
import { registerComplianceRoutes } from './routes/compliance.ts';
import { registerConsoleRoutes } from './routes/console.ts';
import { registerDeadLetterRoutes } from './routes/dead-letters.ts';
import { registerDefinitionRoutes } from './routes/definitions.ts';
import { registerDispatchRoutes } from './routes/dispatch.ts';
import { registerEnforceRoutes } from './routes/enforce.ts';
import { registerEventRoutes } from './routes/events.ts';
import { registerFleetRoutes } from './routes/fleet.ts';
import { registerGatewayRoute } from './routes/gateway.ts';
import { registerGatewayDryRunRoute } from './routes/gateway-dry-run.ts';
import { registerHealthRoutes } from './routes/health.ts';
import { registerHookRoutes } from './routes/hooks.ts';
import { registerInsightRoutes } from './routes/insights.ts';
import { registerMcpRoutes } from './routes/mcp.ts';
import { registerMetricsRoutes } from './routes/metrics.ts';
import { registerModelRoutes } from './routes/models.ts';
import { registerModerationRoutes } from './routes/moderations.ts';
import { registerNodeRoutes } from './routes/node.ts';
import { registerOpenApiRoutes } from './routes/openapi.ts';
import { registerPolicyRoutes } from './routes/policies.ts';
import { registerProviderRoutes } from './routes/providers.ts';
import { registerQuotaRoutes } from './routes/quotas.ts';
import { registerScheduleRoutes } from './routes/schedules.ts';
import { registerStreamRoutes } from './routes/streams.ts';
import { registerTestCaseRoute } from './routes/test-cases.ts';
import { registerWhoamiRoutes } from './routes/whoami.ts';
import { registerWorkflowRoutes } from './routes/workflows.ts';
import type { NodeServices } from './services.ts';

declare module 'fastify' {
  interface FastifyInstance {
    admission: Admission;
    departure: Departure;
    refusals: RefusalLog;
  }
}

export interface ServerOptions {
  readonly services: NodeServices;
  readonly source: SnapshotSource;
  readonly access: Access;
  readonly admissionLimits?: Partial<AdmissionLimits>;
  /** Called with each unexpected error. The caller gets a 500 with no details. */
  readonly onInternalError: (error: unknown, route: string) => void;
}

/** OpenAPI is first because it describes the routes that are added after it. */
const ROUTE_GROUPS: readonly ((app: FastifyInstance, options: ServerOptions) => void)[] = [
  registerOpenApiRoutes,
  registerEnforceRoutes,
  registerAgentCallRoutes,
  registerMcpRoutes,
  registerApprovalRoutes,
  registerApprovalPage,
  registerHookRoutes,
  registerModerationRoutes,
  registerDispatchRoutes,
  registerDeadLetterRoutes,
  registerProviderRoutes,
  registerWorkflowRoutes,
  registerEventRoutes,
  registerApiRoutes,
  registerGatewayDryRunRoute,
  registerGatewayRoute,
  registerModelRoutes,
  registerQuotaRoutes,
  registerScheduleRoutes,
  registerAlertRoutes,
  registerPolicyRoutes,
  registerDefinitionRoutes,
  registerTestCaseRoute,
  registerAuditRoutes,
  registerInsightRoutes,
  registerComplianceRoutes,
  registerNodeRoutes,
  registerFleetRoutes,
  registerCanaryVerdictRoute,
  registerWhoamiRoutes,
  registerStreamRoutes,
  registerMetricsRoutes,
  registerHealthRoutes,
  registerConsoleRoutes,
];

type Compilers = NonNullable<FastifyServerOptions['schemaController']>['compilersFactory'];

/** Passing these stops Fastify loading its own compilers. Response schemas are only for OpenAPI. */
const COMPILERS = {
  buildValidator: () => compileRequestValidator,
  buildSerializer: () => () => stringifyExactJson,
} as unknown as Compilers;

export function createServer(options: ServerOptions): FastifyInstance {
  const refusals = new RefusalLog(options.services);
  const onError = errorHandler(options, refusals);
  const app = Fastify({
    http: {
      headersTimeout: HTTP_LIMITS.headersMs,
      // The first size that Node refuses.
      maxHeaderSize: HTTP_LIMITS.headerBytes + 1,
      // Node would refuse with an empty answer. Where the host matters, the guard checks it.
      requireHostHeader: false,
      connectionsCheckingInterval: 1000,
    },
    // An event's key is part of a path, and may be as long as the headers allow.
    routerOptions: { maxParamLength: HTTP_LIMITS.headerBytes },
    requestTimeout: HTTP_LIMITS.requestMs,
    keepAliveTimeout: HTTP_LIMITS.keepAliveMs,
    // A request that reaches a stopping node on an open connection still gets its decision.
    return503OnClosing: false,
    forceCloseConnections: false,
    schemaController: { compilersFactory: COMPILERS },
    clientErrorHandler: refuseConnection,
    frameworkErrors: onError,
  });
  app.setErrorHandler(onError);
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('application/json', readJsonBody);
  app.decorate('admission', new Admission({ ...ADMISSION_LIMITS, ...options.admissionLimits }));
  app.decorate('refusals', refusals);
  app.decorate('departure', new Departure(app.admission));
  app.server.on('connection', () => app.departure.onConnection());
  watchLoad(app, app.admission, options.services.metrics);
  admitRequests(app, options);
  app.addHook('onClose', async () => refusals.flush());
  app.addHook('onRoute', completeSchema);
  for (const register of ROUTE_GROUPS) register(app, options);
  return app;
}

const NO_ROUTE = '(none)';
/** The status that nginx logs for a caller that hung up before its answer. */
const CALLER_LEFT = 499;

/** The one hook that every request pays for, so it makes no promise. */
function admitRequests(app: FastifyInstance, { access, source, services }: ServerOptions): void {
  const guard = createAccessGuard(access, source, services.clock);
  const { admission, departure } = app;
  const requests = new RequestMetrics();
  services.metrics.add(requests.families());
  app.decorateRequest('caller');
  app.decorateRequest('ticket');
  app.decorateRequest('engine', undefined);
  app.addHook('onRequest', (request, reply, done) => {
    const { url = NO_ROUTE, config } = request.routeOptions;
    const response = reply.raw;
    response.on('close', () => {
      requests.count(url, response.headersSent ? response.statusCode : CALLER_LEFT);
      if (!request.ticket) return;
      admission.close(request.ticket);
      departure.onAnswer();
    });
    departure.onRequest(reply, config.admission === 'never');
    guard(request, config);
    if (request.is404) throw noRoute(request, reply);
    const isEmpty = hasNoBody(request);
    if (isEmpty) admitWithoutBody(request);
    request.engine = source.engine;
    const ticket = config.admission ? undefined : admission.admit(request, reply);
    // A request with a body takes its turn once that has come. Fastify reads none for these methods.
    const isWhole = isEmpty || request.method === 'GET' || request.method === 'HEAD';
    if (ticket && isWhole) ticket.takeTurn(done, done);
    else done();
  });
}

function hasNoBody({ headers }: FastifyRequest): boolean {
  return (headers['content-length'] ?? '0') === '0' && !headers['transfer-encoding'];
}

/** Many clients name a content type even when they send nothing, which Fastify would then parse. */
function admitWithoutBody(request: FastifyRequest): void {
  const { schema, config } = request.routeOptions;
  // The gateway passes its headers on as they are.
  if (config.public) return;
  if (schema?.body && !config.optionalBody) {
    throw new BylawError('VALIDATION_ERROR', 'the body is missing');
  }
  if (request.method !== 'GET') delete request.raw.headers['content-type'];
  if (config.optionalBody) request.body = {};
}

function noRoute({ server, method, url }: FastifyRequest, reply: FastifyReply): BylawError {
  const [path = ''] = url.split('?');
  const allowed = server.supportedMethods
    .filter((other) => server.findRoute({ method: other, url: path }))
    .join(', ');
  if (!allowed) {
    return new BylawError('NOT_FOUND', `there is no route ${quote(path)}`, {
      help: 'GET /openapi.json lists them all',
    });
  }
  reply.header('allow', allowed);
  return new BylawError('METHOD_NOT_ALLOWED', `${quote(path)} takes ${allowed}, not ${method}`);
}

/** Adds what holds for every route: no unknown query parameters, and the common errors. */
function completeSchema(route: RouteOptions): void {
  const { schema = {}, config } = route;
  const common: ErrorCode[] = ['VALIDATION_ERROR', 'FORBIDDEN', 'INTERNAL_ERROR'];
  // A node with no snapshot knows no keys.
  if (!config?.public) common.push('UNAUTHORIZED', 'NO_SNAPSHOT');
  if (config?.admission !== 'never') common.push('OVERLOADED');
  if (schema.body) common.push('PAYLOAD_TOO_LARGE', 'UNSUPPORTED_MEDIA_TYPE');
  const response = withErrors(
    (schema.response ?? {}) as Responses,
    config?.hasNoErrorStatus ? [] : common,
  );
  route.schema = { querystring: fields({}), ...schema, response };
}

function errorHandler({ onInternalError }: ServerOptions, refusals: RefusalLog) {
  return (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    if (error instanceof AccessRefusal || error instanceof GatewayRefusal)
      refusals.record(error, request);
    const expected = expectedError(error, request);
    if (!expected) onInternalError(error, `${request.method} ${request.routeOptions.url}`);
    const sent = expected ?? new BylawError('INTERNAL_ERROR', 'the node failed; see its log');
    const isShed = sent.code === 'OVERLOADED';
    if (isShed) discardBody(request.raw);
    const delayMs = isShed ? request.server.admission.pacer.delayFor(reply) : 0;
    if (delayMs > 0) setTimeout(sendError, delayMs, sent, reply);
    else sendError(sent, reply);
  };
}
