// The model proxy: an SDK's base URL points at /models/NAME, and each prompt, tool call and answer
// becomes an agent call. formats/ has an adapter for each API, and model-call.ts lists the stages.

import type { FastifyReply } from 'fastify';
import { BylawError, messageOf } from '../../base/errors.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import { readTraceContext } from '../../model/audit/trace-context.ts';
import type { CompiledModelProvider } from '../../model/schema/model-provider.ts';
import type { Trail } from '../../runtime/audit/trail.ts';
import type { Log } from '../../runtime/log.ts';
import type { AnswerMemory } from '../../runtime/outbound/body-streams.ts';
import { type HttpClient, isSuccess } from '../../runtime/outbound/http-client.ts';
import { callRecordOf } from './call-record.ts';
import { ClientConnection } from './client-connection.ts';
import type { Deciders } from './decisions.ts';
import type { Endpoint } from './endpoints.ts';
import { type CallOutcome, ModelMetrics } from './metrics.ts';
import { ModelCall, relay } from './model-call.ts';
import { assertModelRequest } from './prompt.ts';
import { ProviderConnection } from './provider-connection.ts';
import { errorBodyOf, Refusal, UnreadableAnswer } from './refusal.ts';

export interface ModelProxyDependencies {
  readonly outbound: HttpClient;
  readonly trail: Trail;
  readonly log: Log;
}

export interface ModelProxyRequest {
  readonly document: CompiledModelProvider;
  readonly endpoint: Endpoint;
  readonly query: string;
  readonly actor: Actor;
  readonly tenant: string | undefined;
  readonly deciders: Deciders;
  readonly memory: AnswerMemory;
  readonly isKeyValid: () => boolean;
  /** Gives an error as the caller may see it. Fastify does that until a stream has begun. */
  publicError(error: unknown): BylawError;
}

function outcomeOf(error: unknown, wasSent: boolean): CallOutcome {
  if (error instanceof Refusal) return wasSent ? 'blocked' : 'request_blocked';
  return error instanceof BylawError && error.code === 'VALIDATION_ERROR' ? 'invalid' : 'error';
}

/** The SDKs would otherwise try a 429 or a 5xx twice more. */
function retryHeadersFor(error: unknown): Record<string, string | number> {
  const isFinal =
    error instanceof Refusal ||
    error instanceof UnreadableAnswer ||
    (error instanceof BylawError && error.code === 'UPSTREAM_TIMEOUT');
  const ms = error instanceof Refusal ? error.retryAfterMs : undefined;
  return {
    ...(isFinal && { 'x-should-retry': 'false' }),
    ...(ms !== undefined && { 'retry-after': Math.max(1, Math.ceil(ms / 1000)) }),
  };
}

export class ModelProxy {
  readonly metrics = new ModelMetrics();
  readonly #dependencies: ModelProxyDependencies;

  constructor(dependencies: ModelProxyDependencies) {
    this.#dependencies = dependencies;
  }

  /** Rejects with an error that is still to be sent. */
  async serve(reply: FastifyReply, request: ModelProxyRequest): Promise<void> {
    const { outbound, trail, log } = this.#dependencies;
    const { document, endpoint, query, deciders } = request;
    const { headers, body } = reply.request;
    const client = new ClientConnection(reply, request.isKeyValid);
    const target = { ...endpoint, query, headers };
    const provider = new ProviderConnection(
      document,
      deciders.engine.secrets,
      target,
      client,
      outbound,
    );
    const context = { client, provider, deciders, memory: request.memory };
    let call: ModelCall | undefined;
    let [outcome, failure]: [CallOutcome, unknown] = ['sent', undefined];
    try {
      if (endpoint.format) {
        assertModelRequest(body);
        call = new ModelCall(context, endpoint.format, body.model);
        await call.run(body);
      } else {
        const answer = await provider.send(undefined);
        client.setHeaders(answer.headers);
        await relay(answer, context);
      }
      if (call?.hasProviderFailed || !isSuccess(provider.status ?? 0)) outcome = 'error';
    } catch (error) {
      failure = error;
      outcome =
        client.hasLeft && !provider.isTimedOut ? 'cancelled' : outcomeOf(error, provider.wasCalled);
      provider.cancel();
      if (provider.failure)
        log('model.provider_failed', { provider: document.name, error: provider.failure });
      await call
        ?.settle()
        .catch((cause: unknown) =>
          log('model.unsettled', { provider: document.name, error: messageOf(cause) }),
        );
      if (client.hasLeft) client.abandon();
      else this.#sendError(error, client, call, request);
    } finally {
      const traceId = readTraceContext(headers)?.traceId;
      const ended = { ...request, traceId, provider, call, outcome, failure };
      this.metrics.count(document.name, outcome, provider.latencyMs, call?.cost);
      if (provider.wasCalled) trail.recordLater(callRecordOf(ended));
    }
  }

  #sendError(
    error: unknown,
    client: ClientConnection,
    call: ModelCall | undefined,
    request: ModelProxyRequest,
  ): void {
    if (!call?.stream) {
      client.setHeaders(retryHeadersFor(error));
      throw error;
    }
    const { code, message } = request.publicError(error);
    call.stream.fail(errorBodyOf(code, message));
    client.end(call.stream.take());
  }
}
