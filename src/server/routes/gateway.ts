import { METHODS } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { BylawError } from '../../base/errors.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import type { SnapshotSource } from '../../runtime/snapshots/snapshot-source.ts';
import { keyExpired } from '../access/access.ts';
import { AccessRefusal } from '../access/caller.ts';
import { RunningKeys } from '../access/keys.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';

/** CONNECT has no path, and TRACE would echo the credentials that policies add for an upstream. */
const PROXIED_METHODS = METHODS.filter((method) => method !== 'CONNECT' && method !== 'TRACE');

export function registerGatewayRoute(
  app: FastifyInstance,
  { services, source }: { readonly services: NodeServices; readonly source: SnapshotSource },
): void {
  const keys = new RunningKeys(source, services.clock);
  for (const method of PROXIED_METHODS) {
    if (!app.supportedMethods.includes(method)) app.addHttpMethod(method);
  }
  app.route({
    method: PROXIED_METHODS,
    url: '/gateway/*',
    schema: { hide: true },
    // It has a guard of its own, since `Authorization` belongs to the upstream.
    config: { public: true, ownCors: true, admission: 'by-route' },
    // The hook answers, so that Fastify never looks at the body, its type or the query.
    onRequest(request, reply, done): void {
      const engine = runningEngine(request);
      if (services.gateway.answerCors(reply, engine)) return;
      const actor = authenticate(request, reply, keys);
      const ticket = app.admission.admit(request, reply);
      const serve = async (): Promise<void> => services.gateway.serve(reply, engine, actor, ticket);
      ticket.takeTurn(() => void serve().catch(done), done);
    },
    handler(): never {
      throw new BylawError('INTERNAL_ERROR', 'the gateway passed a request on to Fastify');
    },
  });
}

function authenticate(request: FastifyRequest, reply: FastifyReply, keys: RunningKeys): Actor {
  const key = request.headers['x-api-key'];
  const caller = key ? keys.callerFor(String(key)) : undefined;
  if (caller) request.caller = caller;
  if (caller && !keys.hasExpired(caller)) return caller.actor;
  reply.header('www-authenticate', 'ApiKey');
  if (caller) throw keyExpired(caller);
  if (key) throw new AccessRefusal('key_invalid', 'the key is not valid');
  throw new AccessRefusal('key_missing', 'this request needs a key', {
    help: 'send the header "X-Api-Key: KEY"',
  });
}
