import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { SnapshotDecider } from '../../agents/models/decisions.ts';
import { endpointOf } from '../../agents/models/endpoints.ts';
import type { ModelProxyRequest } from '../../agents/models/model-proxy.ts';
import { errorBodyOf } from '../../agents/models/refusal.ts';
import { BylawError } from '../../base/errors.ts';
import { isObject } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import type { SnapshotSource } from '../../runtime/snapshots/snapshot-source.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';
import { deciderFor, publicErrorOf } from './agent-calls.ts';

const PATH = /^\/models\/([^/?]*)([^?]*)\??(.*)$/s;

function targetOf(
  request: FastifyRequest,
): Pick<ModelProxyRequest, 'document' | 'endpoint' | 'query'> {
  const [, name = '', path = '', query = ''] = PATH.exec(request.url) ?? [];
  const { modelProviders = [] } = runningEngine(request).snapshot.content;
  const document = modelProviders.find((one) => one.name === name);
  if (!document) throw new BylawError('NOT_FOUND', `there is no ModelProvider ${quote(name)}`);
  return { document, endpoint: endpointOf(document, request.method, path), query };
}

/** In place, since the call refers to the body for as long as its answer streams. */
function empty(body: unknown): void {
  if (isObject(body)) for (const key of Object.keys(body)) delete body[key];
}

export function registerModelRoutes(
  app: FastifyInstance,
  {
    services,
    source,
    onInternalError,
  }: {
    readonly services: NodeServices;
    readonly source: SnapshotSource;
    readonly onInternalError: (error: unknown, route: string) => void;
  },
): void {
  const publicError = (error: unknown): BylawError =>
    publicErrorOf(error, () => onInternalError(error, 'POST /models/*'));

  app.route({
    method: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
    url: '/models/*',
    schema: { hide: true },
    config: {
      roles: ['client'],
      acceptsApiKeyHeader: true,
      body: { bytes: () => LIMITS.modelRequestBytes },
      errorBody: errorBodyOf,
    },
    // The query is the provider's.
    validatorCompiler: () => () => true,
    // A path is refused before its body is read, which may be an upload of any type.
    onRequest(request, _reply, done): void {
      targetOf(request);
      request.ticket.openModelCall();
      done();
    },
    async handler(request, reply): Promise<void> {
      const target = targetOf(request);
      const current = (): SnapshotDecider => ({
        decider: deciderFor(request, services),
        engine: runningEngine(request),
      });
      const latest = (): SnapshotDecider => {
        request.engine = source.engine ?? request.engine;
        return current();
      };
      request.ticket.dropBody = () => empty(request.body);
      const { actor, tenants, isStillValid } = request.caller;
      const deciders = { ...current(), latest };
      await services.models.serve(reply, {
        ...target,
        actor,
        tenant: tenants?.[0],
        deciders,
        memory: request.ticket,
        isKeyValid: isStillValid,
        publicError,
      });
    },
  });
}
