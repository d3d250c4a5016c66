import type { FastifyReply } from 'fastify';
import type { AnswerCache } from '../engine/gateway/answer-cache.ts';
import type { ResolvedSubscription } from '../engine/gateway/catalog.ts';
import type { Actor } from '../model/audit/audit-event.ts';
import type { TraceContext } from '../model/audit/trace-context.ts';
import type { CompiledApiVersion } from '../model/gateway/api.ts';
import type { GatewayCall, IntrospectionPort } from '../model/gateway/gateway.ts';
import type { PreparedEngine } from '../runtime/snapshots/prepare.ts';
import type { ApiAddress } from './links.ts';
import type { ApiMetrics } from './metrics.ts';
import type { VersionHeaders } from './version-headers.ts';

/** Made once for each snapshot, so a new snapshot starts with empty caches. */
export interface SnapshotPorts {
  readonly cache: AnswerCache;
  readonly introspection: IntrospectionPort;
  /** For the versions that have `headers`. */
  readonly versionHeaders: ReadonlyMap<CompiledApiVersion, VersionHeaders>;
}

/** A request with an active subscription and a path that can be passed on. */
export interface AdmittedRequest {
  readonly reply: FastifyReply;
  readonly engine: PreparedEngine;
  readonly actor: Actor;
  readonly subscribed: ResolvedSubscription;
  readonly address: ApiAddress;
  readonly hasCors: boolean;
  readonly call: GatewayCall;
  readonly timeMs: number;
  readonly trace: TraceContext | undefined;
  readonly ports: SnapshotPorts;
  readonly metrics: ApiMetrics;
}
