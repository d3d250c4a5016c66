import type { Readable } from 'node:stream';
import type { Awaitable } from '../base/awaitable.ts';
import type { Clock } from '../base/clock.ts';
import { BylawError, messageOf } from '../base/errors.ts';
import { isUnmodified } from '../engine/gateway/cache-rules.ts';
import type { Body, Continue, Exchange, GatewayRuling, Refusal } from '../model/gateway/gateway.ts';
import type { Log } from '../runtime/log.ts';
import type { HttpClient } from '../runtime/outbound/http-client.ts';
import { toOutboundError } from '../runtime/outbound/outbound-error.ts';
import { callUpstreamWithRetry, failureFor, isIdempotent } from '../runtime/outbound/upstream.ts';
import { isUnavailable } from '../runtime/store/database.ts';
import type { AdmittedRequest } from './admitted-request.ts';
import {
  applyPolicyChanges,
  isOutOfRoom,
  notModified,
  publicAnswer,
  type ReceivedAnswer,
  receiveAnswer,
} from './answers.ts';
import { type BodyMemory, bufferBody } from './bodies.ts';
import { CallerConnection, hasBody } from './caller-connection.ts';
import { dropCorsHeaders } from './cors.ts';
import { type EvaluationDependencies, GatewayEvaluation } from './evaluation.ts';
import { withChanges } from './headers.ts';
import { pathsNamedIn } from './links.ts';
import type { GatewayOutcome } from './metrics.ts';
import { PlanUsage } from './plan-limits.ts';
import { errorFor, GatewayRefusal } from './refusal.ts';
import { forwardsLeft, upstreamCallFor } from './upstream-call.ts';

export interface ProxyDependencies extends EvaluationDependencies {
  readonly clock: Clock;
  readonly outbound: HttpClient;
  readonly log: Log;
}

const isRefusal = (ruling: GatewayRuling): ruling is Refusal =>
  ruling.outcome === 'blocked' || ruling.outcome === 'rate_limited';

/** Serves one admitted request: plan limits, `pre` policies, the upstream, then `post` policies. */
export class ProxyRequest {
  readonly #dependencies: ProxyDependencies;
  readonly #admitted: AdmittedRequest;
  readonly #evaluation: GatewayEvaluation;
  readonly #exchange: Exchange;
  readonly #caller: CallerConnection;
  readonly #plan: PlanUsage | undefined;
  readonly #memory: BodyMemory;
  #upload: Uint8Array | Readable | undefined;
  /** Sent in place of a compressed upload, which an upstream might read in another way. */
  #decoded: Uint8Array | undefined;
  #outcome: GatewayOutcome = 'proxied';

  constructor(dependencies: ProxyDependencies, admitted: AdmittedRequest, memory: BodyMemory) {
    const { subscribed, reply, metrics } = admitted;
    this.#dependencies = dependencies;
    this.#admitted = admitted;
    this.#memory = memory;
    this.#evaluation = new GatewayEvaluation(dependencies, admitted);
    this.#exchange = this.#evaluation.exchange;
    const { rateLimit, quota } = subscribed.plan;
    this.#plan =
      (rateLimit ?? quota) && new PlanUsage(subscribed, dependencies.counters, dependencies.clock);
    this.#caller = new CallerConnection(reply, admitted.hasCors, (unfinished) => {
      metrics.outcomes.add(unfinished ?? this.#outcome);
      this.#evaluation.recordMetrics();
    });
  }

  async run(): Promise<void> {
    try {
      const ruling = await this.#decide();
      if (ruling.outcome === 'continue') await this.#forward(ruling);
      else await this.#answerFromRuling(ruling);
    } catch (error) {
      if (!this.#caller.cancellation.aborted) throw this.#publicError(error);
    }
  }

  /** Everything before the upstream is called. A refused request uses no quota. */
  async #decide(): Promise<GatewayRuling> {
    const plan = this.#plan;
    if (plan) await plan.takeRate();
    const body = hasBody(this.#admitted.reply.request.raw) ? await this.#readUpload() : undefined;
    const ruling = await this.#timed(() => this.#exchange.pre(body));
    try {
      if (plan && !isRefusal(ruling)) await this.#takeQuota(plan);
      const durable = this.#evaluation.record('decision.gateway');
      if (durable) await durable;
    } catch (error) {
      await Promise.allSettled([this.#exchange.withdraw(), plan?.refund()]);
      throw error;
    }
    return ruling;
  }

  async #readUpload(): Promise<Body | undefined> {
    if (!this.#exchange.readsRequestBody) {
      // Lets Node parse the part of the body that arrived with the headers.
      await Promise.resolve();
      this.#upload = this.#caller.takeUpload() ?? this.#caller.upload();
      return undefined;
    }
    const { call, engine } = this.#admitted;
    const limit = engine.snapshot.content.settings.limits.gatewayBodyBytes;
    const isStreamed = Number(call.headers['content-length']) > limit;
    const sent = this.#caller.upload();
    const upload = isStreamed ? sent : this.#memory.meter(sent, limit);
    const { raw, body } = await bufferBody(upload, call.headers, limit);
    if (body instanceof Uint8Array && body !== raw) this.#decoded = body;
    const refusal = this.#decoded && this.#memory.receive(this.#decoded);
    if (refusal) throw refusal;
    this.#upload = raw ?? upload;
    return body;
  }

  async #takeQuota(plan: PlanUsage): Promise<void> {
    const declared = Number(this.#admitted.reply.request.headers['content-length']) || 0;
    await plan.takeQuota(Math.max(declared, this.#caller.bytes));
    if (!plan.countsBytes) return;
    const { subscription } = this.#admitted.call;
    const report = (error: unknown): void =>
      this.#dependencies.log('gateway.bytes_uncounted', { subscription, error: messageOf(error) });
    this.#caller.meter = (bytes) => plan.charge(bytes).catch(report);
  }

  async #forward(ruling: Continue): Promise<void> {
    const { metrics, call, ports, address } = this.#admitted;
    const { outbound, clock } = this.#dependencies;
    if (this.#exchange.mustNotForward) {
      throw new BylawError(
        'UPSTREAM_TIMEOUT',
        'the request says only-if-cached, and the cache has no answer',
      );
    }
    if (forwardsLeft(call) === 0)
      return this.#caller.send({ status: 204, headers: {}, body: new Uint8Array() });
    const dispatcher = await outbound.dispatcher();
    if (this.#caller.cancellation.aborted) return;
    const startedAt = performance.now();
    let received: ReceivedAnswer;
    try {
      const sent = await callUpstreamWithRetry(
        dispatcher,
        outbound,
        upstreamCallFor(this.#admitted, {
          headers: ruling.headers,
          changedBody: ruling.body ?? this.#decoded,
          upload: this.#upload,
          readsAnswer: this.#exchange.readsResponseBody,
          cancellation: this.#caller.cancellation,
        }),
      );
      metrics.upstream.add(performance.now() - startedAt);
      const answer = publicAnswer(sent, this.#admitted);
      ports.cache.invalidate(call, answer, clock(), () =>
        pathsNamedIn(answer.headers, address, call.path),
      );
      received = await receiveAnswer(answer, this.#exchange, this.#admitted, this.#memory);
    } catch (cause) {
      if (this.#caller.cancellation.aborted) return;
      // A 503 invites a retry, and the upstream has acted on this request.
      if (isOutOfRoom(cause) && isIdempotent(call.method)) throw cause;
      return this.#handleUpstreamFailure(cause);
    }
    return this.#sendAnswer(received);
  }

  async #sendAnswer(received: ReceivedAnswer): Promise<void> {
    const { status, headers, readable } = received;
    const ruling = await this.#timed(() => this.#exchange.post({ status, headers }, readable));
    const durable = this.#evaluation.record('decision.gateway_answer');
    if (durable) await durable;
    if (ruling.outcome !== 'continue') return this.#answerFromRuling(ruling);
    const answer = applyPolicyChanges(received, ruling);
    const isHeld =
      this.#outcome === 'cached' &&
      !ruling.body &&
      isUnmodified(headers, this.#admitted.call.headers);
    return this.#caller.send(isHeld ? notModified(answer) : answer);
  }

  async #handleUpstreamFailure(cause: unknown): Promise<void> {
    const { reply, call } = this.#admitted;
    const { api, version } = call.consumer;
    const error = toOutboundError(cause).message;
    this.#dependencies.log('gateway.upstream_failed', { api, version, error });
    const failure = failureFor(cause);
    const ruling = await this.#timed(() => this.#exchange.error(failure));
    this.#outcome = 'upstream_failed';
    await this.#evaluation.record('decision.gateway_answer');
    if (ruling.outcome !== 'continue') return this.#answerFromRuling(ruling);
    const headers = withChanges({}, ruling.headers);
    if (this.#admitted.hasCors) dropCorsHeaders(headers);
    reply.headers(headers);
    throw failure;
  }

  /** For a ruling that takes the place of the upstream's answer. */
  #answerFromRuling(ruling: Exclude<GatewayRuling, Continue>): Promise<void> {
    if (this.#outcome !== 'upstream_failed') this.#outcome = ruling.outcome;
    if (isRefusal(ruling)) {
      if (ruling.challenge) this.#admitted.reply.header('www-authenticate', ruling.challenge);
      throw errorFor(ruling, this.#admitted.call);
    }
    const { status, headers, body } = ruling.answer;
    const answer = { status, headers: { ...headers }, body, readable: body };
    if (ruling.outcome !== 'cached') return this.#caller.send(answer);
    const refusal = this.#exchange.readsResponseBody && this.#memory.keepAnswer(body);
    if (refusal) throw refusal;
    return this.#sendAnswer(answer);
  }

  /** The error as a consumer may see it. */
  #publicError(error: unknown): unknown {
    const { reply } = this.#admitted;
    reply.request.raw.unpipe().resume();
    if (error instanceof GatewayRefusal && error.reason !== 'token') {
      this.#outcome = error.code === 'RATE_LIMITED' ? 'rate_limited' : 'quota_exceeded';
      const { retryAfterMs: ms } = error;
      if (ms !== undefined) reply.header('retry-after', Math.max(1, Math.ceil(ms / 1000)));
    } else if (this.#outcome === 'proxied' || this.#outcome === 'cached') this.#outcome = 'failed';
    if (!isUnavailable(error)) return error;
    this.#dependencies.log('gateway.store_unavailable', { error: error.message });
    return new BylawError('STORE_UNAVAILABLE', 'the gateway cannot count or record requests now');
  }

  #timed(evaluate: () => Awaitable<GatewayRuling>): Awaitable<GatewayRuling> {
    const startedAt = performance.now();
    const stop = (ruling: GatewayRuling): GatewayRuling => {
      const evaluation = this.#evaluation;
      evaluation.evaluationMs = (evaluation.evaluationMs ?? 0) + performance.now() - startedAt;
      return ruling;
    };
    const ruling = evaluate();
    return ruling instanceof Promise ? ruling.then(stop) : stop(ruling as GatewayRuling);
  }
}
