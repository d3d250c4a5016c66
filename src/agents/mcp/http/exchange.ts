import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import { readTraceContext } from '../../../model/audit/trace-context.ts';
import type { Log } from '../../../runtime/log.ts';
import type { AnswerMemory } from '../../../runtime/outbound/body-streams.ts';
import { toOutboundError } from '../../../runtime/outbound/outbound-error.ts';
import { Cancellation, failureFor } from '../../../runtime/outbound/upstream.ts';
import type { CallMemory } from '../call-memory.ts';
import { isGuarded, type McpGuard } from '../guard.ts';
import {
  errorResponse,
  isSubscription,
  type Message,
  MessageError,
  RPC_ERRORS,
  requestIdOf,
  withId,
} from '../message.ts';
import { parseClientMessage } from '../parse-message.ts';
import { AnswerMatcher, type SentRequest } from './answer-matcher.ts';
import { noteSentId, passCancellation, watchForCancellation } from './cancellations.ts';
import { ClientResponse } from './client-response.ts';
import type { McpOutcome, ServerMetrics } from './metrics.ts';
import { findMirrors, mirroredHeaders } from './mirrored-headers.ts';
import { relayAnswer } from './relay-answer.ts';
import type { RemoteServer } from './remote-server.ts';
import { clientIdIn, sentIdFor } from './sent-ids.ts';

export interface ExchangeOptions {
  readonly method: string;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer | undefined;
  readonly response: ServerResponse;
  readonly server: RemoteServer;
  /** The server's id of the session. */
  readonly session: string | undefined;
  /** Gives the id by which the client knows a session. */
  readonly nameSession: (session: string) => Promise<string>;
  readonly guard: McpGuard;
  readonly memory: CallMemory;
  readonly answerMemory: AnswerMemory;
  readonly isAllowed: () => boolean;
  readonly metrics: ServerMetrics;
  readonly log: Log;
}

/** No other header passes in either direction, so neither side gets the other's credentials. */
const CLIENT_HEADERS = ['accept', 'mcp-protocol-version', 'last-event-id'];
const SERVER_HEADERS = ['mcp-protocol-version', 'retry-after', 'allow'];

const pick = (headers: IncomingHttpHeaders, names: readonly string[]): Record<string, string> =>
  Object.fromEntries(
    names.flatMap((name) => (headers[name] ? [[name, String(headers[name])]] : [])),
  );

/** One HTTP request of a client, from its body to the end of its answer. */
export class Exchange {
  /** It has no end of its own. */
  isSubscription: boolean;
  readonly #options: ExchangeOptions;
  readonly #client: ClientResponse;
  readonly #controller = new AbortController();
  readonly #cancellation = new Cancellation();
  #outcome: McpOutcome | undefined;

  constructor(options: ExchangeOptions) {
    this.#options = options;
    this.#client = new ClientResponse(options.response);
    this.isSubscription = options.method === 'GET';
  }

  /** Resolves when the work has stopped, and the answer has ended or its client has gone. */
  async run(): Promise<void> {
    const { response, metrics } = this.#options;
    const onClose = (): void => this.#stop(this.#client.isAnswered ? 'proxied' : 'cancelled');
    if (response.once('close', onClose).destroyed) onClose();
    try {
      await this.#serve();
    } finally {
      this.#stop('proxied');
      metrics.outcomes.add(this.#outcome as McpOutcome);
    }
  }

  /** Stops the work, and gives an open request this error. */
  end(outcome: McpOutcome, reason: string): void {
    this.#client.fail(reason);
    this.#stop(outcome);
  }

  endUnlessAllowed(): void {
    if (!this.#options.isAllowed()) this.end('cancelled', 'the key or the McpServer has changed');
  }

  #stop(outcome: McpOutcome): void {
    if (this.#outcome) return;
    this.#outcome = outcome;
    this.#controller.abort();
    this.#cancellation.cancel();
  }

  async #serve(): Promise<void> {
    const { method, headers, body = Buffer.alloc(0), memory } = this.#options;
    if (method !== 'POST') return this.#forward({});
    let written: Message;
    let mirrors: ReturnType<typeof findMirrors>;
    try {
      written = parseClientMessage(body);
      mirrors = findMirrors(headers, written);
    } catch (error) {
      if (!(error instanceof MessageError)) throw error;
      return this.#refuse('invalid', 400, errorResponse(error.id, error.code, error.message));
    }
    const id = requestIdOf(written);
    this.#client.requestId = id;
    this.isSubscription = isSubscription(written);
    if (isGuarded(written)) {
      const admitted = await this.#admit(written);
      if (!admitted) return;
      const [sent, request] = admitted;
      return this.#forward(mirroredHeaders(mirrors, written, sent), sent, request);
    }
    if (clientIdIn(id) !== undefined) {
      const error = errorResponse(id, RPC_ERRORS.invalidRequest, 'ids of this form are reserved');
      return this.#refuse('invalid', 400, error);
    }
    const sent = await passCancellation(memory, written);
    const request = id === undefined ? undefined : { id, sentId: id };
    return this.#forward(mirroredHeaders(mirrors, written, sent), sent, request);
  }

  /** Undefined once the request has been refused. */
  async #admit(written: Message): Promise<[Message, SentRequest] | undefined> {
    const { guard, memory, session } = this.#options;
    const id = this.#client.requestId;
    if (id === undefined) {
      return void this.#refuse('invalid', 400, (await guard.admit(written)).refusal);
    }
    const sentId = sentIdFor(id);
    const admit = async (): ReturnType<McpGuard['admit']> => {
      const admission = await guard.admit(written, this.#controller.signal);
      // With no session, a server cannot tell whose request a cancellation names.
      if (!admission.refusal && session) await noteSentId(memory, id, sentId);
      return admission;
    };
    const onCancel = (): void => this.end('cancelled', 'the request was cancelled');
    const admission = await watchForCancellation(memory, id, admit, onCancel);
    if (admission.refusal) return void this.#refuse('refused', 200, admission.refusal);
    return [withId(admission.request, sentId), { id, sentId, guarded: admission.guarded }];
  }

  #refuse(outcome: McpOutcome, status: number, answer: Message | undefined): void {
    this.#client.end(status, answer);
    this.#stop(outcome);
  }

  async #forward(
    mirrored: Record<string, string>,
    message?: Message,
    request?: SentRequest,
  ): Promise<void> {
    const { method, server, session, nameSession, guard, memory, metrics } = this.#options;
    const [{ signal }, cancellation, client] = [this.#controller, this.#cancellation, this.#client];
    const assertAllowed = (): void => {
      this.endUnlessAllowed();
      signal.throwIfAborted();
    };
    const headers = {
      ...pick(this.#options.headers, CLIENT_HEADERS),
      ...readTraceContext(this.#options.headers)?.headers,
      ...mirrored,
      'mcp-session-id': session,
    };
    try {
      assertAllowed();
      const [startedAt, { isSubscription }] = [performance.now(), this];
      const answer = await server.send({ method, headers, message, isSubscription, cancellation });
      metrics.upstream.add(performance.now() - startedAt);
      const named = answer.headers['mcp-session-id'];
      client.headers = pick(answer.headers as IncomingHttpHeaders, SERVER_HEADERS);
      if (named) client.headers['mcp-session-id'] = await nameSession(String(named));
      const matcher = new AnswerMatcher({ guard, memory, signal, request });
      const relay = { server, matcher, client, signal, cancellation, assertAllowed };
      await relayAnswer(answer, { ...relay, memory: this.#options.answerMemory });
      if (answer.status >= 500) this.#stop('upstream_failed');
    } catch (cause) {
      if (!signal.aborted) this.#reportFailure(cause);
    }
  }

  /** The cause may name an address, so it is only for the log. */
  #reportFailure(cause: unknown): void {
    const { server, log } = this.#options;
    const isOwn = cause instanceof MessageError;
    const error = (isOwn ? cause : toOutboundError(cause)).message;
    log('mcp.upstream_failed', { server: server.name, error });
    this.end(
      'upstream_failed',
      isOwn ? error : failureFor(cause).message.replace('upstream', 'server'),
    );
  }
}
