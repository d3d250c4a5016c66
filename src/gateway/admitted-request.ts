import type { FastifyReply } from 'fastify';
import type { ResolvedSubscription } from '../engine/gateway/catalog.ts';
import type { Actor } from '../model/audit/audit-event.ts';
import type { TraceContext } from '../model/audit/trace-context.ts';
import type { GatewayCall, IntrospectionPort } from '../model/gateway/gateway.ts';
import type { PreparedEngine } from '../runtime/snapshots/prepare.ts';
import type { AnswerCache } from './answer-cache.ts';
import type { ApiMetrics } from './metrics.ts';

/** Made once for each snapshot, so a new snapshot starts with empty caches. */
export interface SnapshotPorts {
  readonly cache: AnswerCache;
  readonly introspection: IntrospectionPort;
}

/** A request with an active subscription and a path that can be passed on. */
export interface AdmittedRequest {
  readonly reply: FastifyReply;
  readonly engine: PreparedEngine;
  readonly actor: Actor;
  readonly subscribed: ResolvedSubscription;
  /** The path at which callers reach the API. */
  readonly prefix: string;
  readonly call: GatewayCall;
  readonly timeMs: number;
  readonly trace: TraceContext | undefined;
  readonly ports: SnapshotPorts;
  readonly metrics: ApiMetrics;
}
