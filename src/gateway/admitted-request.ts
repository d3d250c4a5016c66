import type { FastifyReply } from 'fastify';
import type { Clock } from '../base/clock.ts';
import type { ResolvedSubscription } from '../engine/gateway/catalog.ts';
import type { Counters } from '../engine/state/counters.ts';
import type { Validators } from '../guardrails/validators/validators.ts';
import type { Actor } from '../model/audit/audit-event.ts';
import type { TraceContext } from '../model/audit/trace-context.ts';
import type { GatewayCall, IntrospectionPort } from '../model/gateway/gateway.ts';
import type { Trail } from '../runtime/audit/trail.ts';
import type { DecisionMetrics } from '../runtime/metrics/decisions.ts';
import type { HttpClient } from '../runtime/outbound/http-client.ts';
import type { PreparedEngine } from '../runtime/snapshots/prepare.ts';
import type { AnswerCache } from './answer-cache.ts';
import type { ApiMetrics } from './metrics.ts';
import type { TrustedProxies } from './trusted-proxies.ts';

export interface GatewayDependencies {
  readonly clock: Clock;
  readonly trail: Trail;
  readonly counters: Counters;
  readonly outbound: HttpClient;
  readonly proxies: TrustedProxies;
  readonly validators: Validators;
  readonly decisions: DecisionMetrics;
  readonly log: (event: string, details: object) => void;
  readonly onError: (error: unknown) => void;
}

/** They last as long as a snapshot, so a new one starts with nothing remembered. */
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
