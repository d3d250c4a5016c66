import type { FastifyRequest } from 'fastify';
import { BylawError } from '../base/errors.ts';
import type { PreparedEngine } from '../runtime/snapshots/prepare.ts';

declare module 'fastify' {
  interface FastifyRequest {
    /** What the node ran when the request arrived. A swap does not change it. */
    engine: PreparedEngine | undefined;
  }
}

export function runningEngine(request: FastifyRequest): PreparedEngine {
  if (request.engine) return request.engine;
  throw new BylawError('NO_SNAPSHOT', 'this node has no snapshot to serve', {
    help: 'lastSyncError in GET /v1/node says why',
  });
}
