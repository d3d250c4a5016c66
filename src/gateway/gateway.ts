// The API gateway: a reverse proxy at /gateway/API/… that enforces subscriptions, plans and
// policies. This file admits a request, and proxy-request.ts takes it to the upstream and back.

import type { FastifyReply } from 'fastify';
import { BylawError, type ErrorCode } from '../base/errors.ts';
import { AnswerCache } from '../engine/gateway/answer-cache.ts';
import { type AccessRefused, catalogOf } from '../engine/gateway/catalog.ts';
import { normalisePath } from '../engine/gateway/path.ts';
import { queryOf } from '../engine/gateway/variables.ts';
import type { Actor } from '../model/audit/audit-event.ts';
import { readTraceContext } from '../model/audit/trace-context.ts';
import type { CompiledApiVersion } from '../model/gateway/api.ts';
import { splitHeaderList } from '../runtime/outbound/header-values.ts';
import type { PreparedEngine } from '../runtime/snapshots/prepare.ts';
import type { AdmittedRequest, SnapshotPorts } from './admitted-request.ts';
import type { BodyMemory } from './bodies.ts';
import { applyCors } from './cors.ts';
import { Forwarding } from './forwarding.ts';
import { lifecycleHeaders, requestHeaders } from './headers.ts';
import { TokenIntrospector } from './introspection.ts';
import { GatewayMetrics } from './metrics.ts';
import { type ProxyDependencies, ProxyRequest } from './proxy-request.ts';
import { GatewayRefusal } from './refusal.ts';
import type { TrustedProxies } from './trusted-proxies.ts';
import { VersionHeaders } from './version-headers.ts';

export interface GatewayDependencies extends ProxyDependencies {
  readonly proxies: TrustedProxies;
}

const GATEWAY_URL = /^(?:https?:\/\/[^/]*)?\/gateway\/([^/?]*)([^?]*)\??(.*)$/s;
const REFUSAL_CODES: Readonly<Record<AccessRefused['status'], ErrorCode>> = {
  403: 'FORBIDDEN',
  404: 'NOT_FOUND',
  410: 'API_RETIRED',
};

/** PHP reads a dot in a name as an underscore. */
const METHOD_OVERRIDE = /^ *[_.]method$/;

/** Some frameworks would run another method than the one that routes and policies saw. */
function refuseMethodOverride(query: string): void {
  if (!query.includes('method') && !query.includes('%')) return;
  if (!Object.keys(queryOf(query)).some((key) => METHOD_OVERRIDE.test(key))) return;
  throw new BylawError('VALIDATION_ERROR', 'the query has _method, which overrides the method', {
    help: 'send the request with that method',
  });
}

/** Other upgrade offers, such as h2c from Java or curl, are ignored and served as plain HTTP. */
function refuseWebSocket(upgrade: string | undefined): void {
  if (!upgrade || !splitHeaderList(upgrade).includes('websocket')) return;
  throw new BylawError('VALIDATION_ERROR', 'the gateway does not proxy WebSockets', {
    help: 'use plain requests, or server-sent events',
  });
}

/** Node undoes only `chunked`, and the header is not passed on, so no one would undo the rest. */
function refuseTransferCoding(codings: string | undefined): void {
  if (!codings || splitHeaderList(codings).every((one) => one === 'chunked')) return;
  throw new BylawError(
    'VALIDATION_ERROR',
    'the only transfer coding that the gateway reads is chunked',
    {
      help: 'name a compression in Content-Encoding',
    },
  );
}

/** Finds the subscription and route of each request, then proxies it. */
export class Gateway {
  readonly metrics = new GatewayMetrics();
  readonly #dependencies: ProxyDependencies;
  readonly #forwarding: Forwarding;
  readonly #ports = new WeakMap<PreparedEngine, SnapshotPorts>();

  constructor(dependencies: GatewayDependencies, publicUrl: string | undefined) {
    this.#dependencies = dependencies;
    this.#forwarding = new Forwarding(dependencies.proxies, publicUrl);
  }

  /** Comes before the key, which a preflight lacks. True if the request has been answered. */
  answerCors(reply: FastifyReply, engine: PreparedEngine): boolean {
    const [, api = ''] = GATEWAY_URL.exec(reply.request.raw.url ?? '') ?? [];
    const cors = catalogOf(engine.snapshot.content).corsOf(api);
    return cors !== undefined && applyCors(reply, cors);
  }

  /** Sends the answer itself, or throws or rejects with the error that the server should send. */
  serve(
    reply: FastifyReply,
    engine: PreparedEngine,
    actor: Actor,
    memory: BodyMemory,
  ): Promise<void> {
    return new ProxyRequest(this.#dependencies, this.#admit(reply, engine, actor), memory).run();
  }

  #admit(reply: FastifyReply, engine: PreparedEngine, actor: Actor): AdmittedRequest {
    const { raw } = reply.request;
    const { method = 'GET', url = '', headers } = raw;
    const [, api = '', rawPath = '', query = ''] = GATEWAY_URL.exec(url) ?? [];
    const wanted = headers['x-api-version'] as string | undefined;
    const timeMs = this.#dependencies.clock();
    const catalog = catalogOf(engine.snapshot.content);
    const found = catalog.lookUp(actor.id, api, wanted, timeMs);
    if (!found.granted) {
      if (found.status !== 404) this.metrics.of(api).outcomes.add('refused');
      throw new GatewayRefusal('subscription', REFUSAL_CODES[found.status], found.message, {
        api: found.status === 404 ? undefined : api,
        subscription: found.subscribed?.subscription.name,
        cause: found.reason,
      });
    }
    const { subscribed, state } = found;
    if (state === 'deprecated') reply.headers(lifecycleHeaders(subscribed));
    const { name: subscription, app, version, plan } = subscribed.subscription;
    const path = normalisePath(rawPath);
    refuseMethodOverride(query);
    refuseWebSocket(headers.upgrade);
    refuseTransferCoding(headers['transfer-encoding']);
    const prefix = this.#forwarding.prefixOf(api);
    const trace = readTraceContext(headers);
    const call = {
      consumer: { app, api, version, plan },
      subscription,
      route: subscribed.routes.match(method, path),
      method,
      path,
      isBare: rawPath === '' && !subscribed.version.finalSlash,
      // An upstream would stop reading at a #, and policies would not.
      query: query.replaceAll('#', '%23'),
      headers: this.#forwarding.addTo(requestHeaders(headers, subscribed, trace), raw, prefix),
    };
    const [ports, metrics] = [this.#portsOf(engine), this.metrics.of(api)];
    const address = {
      upstream: subscribed.version.upstream + (subscribed.version.finalSlash ? '/' : ''),
      prefix,
      publicOrigin: this.#forwarding.publicOrigin,
      callerHost: headers.host,
      isBare: rawPath === '',
    };
    const hasCors = catalog.corsOf(api) !== undefined;
    return {
      reply,
      engine,
      actor,
      subscribed,
      address,
      hasCors,
      call,
      timeMs,
      trace,
      ports,
      metrics,
    };
  }

  #portsOf(engine: PreparedEngine): SnapshotPorts {
    const known = this.#ports.get(engine);
    if (known) return known;
    const introspection = new TokenIntrospector(this.#dependencies.outbound, engine.secrets);
    const versionHeaders = new Map<CompiledApiVersion, VersionHeaders>();
    for (const version of engine.snapshot.content.apis.flatMap(({ versions }) => versions)) {
      if (version.headers)
        versionHeaders.set(version, new VersionHeaders(version.headers, engine.secrets));
    }
    const ports = { cache: new AnswerCache(), introspection, versionHeaders };
    this.#ports.set(engine, ports);
    return ports;
  }
}
