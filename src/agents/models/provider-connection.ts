import { finished, type Readable } from 'node:stream';
import { millisecondsOf } from '../../base/duration.ts';
import { BylawError, systemCodeOf } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import type { CompiledModelProvider } from '../../model/schema/model-provider.ts';
import { isEventStream } from '../../runtime/outbound/header-values.ts';
import { type HttpClient, isSuccess } from '../../runtime/outbound/http-client.ts';
import { toOutboundError } from '../../runtime/outbound/outbound-error.ts';
import type { ResolvedSecrets } from '../../runtime/outbound/secrets.ts';
import {
  Cancellation,
  callUpstream,
  decodedBody,
  type UpstreamAnswer,
} from '../../runtime/outbound/upstream.ts';
import { assertAnswerSize } from './answer-json.ts';
import type { ClientConnection } from './client-connection.ts';
import {
  answerHeadersOf,
  type ProviderRequest,
  requestHeadersFor,
  urlOf,
  withoutSecrets,
} from './provider-request.ts';
import { keyRevoked, UnreadableAnswer } from './refusal.ts';

/** After these, the provider may have the request and be at work on it. */
const LOST_CONNECTION = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE', 'ETIMEDOUT'];

const KEY_CHECK_MS = 1000;

export interface ProviderAnswer {
  readonly status: number;
  /** Those that the client may see. */
  readonly headers: Record<string, string>;
  readonly isStream: boolean;
  /** Decompressed. */
  readonly body: Readable;
}

/** One call to a provider, through the address guard. It ends at the `timeout`, or with the client or its key. */
export class ProviderConnection {
  readonly document: CompiledModelProvider;
  status: number | undefined;
  /** Whether the provider may charge for the call. */
  mayCost = false;
  isTimedOut = false;
  /** Why the connection failed. It may name an address, so it is not for the client. */
  failure: string | undefined;
  readonly #secrets: ResolvedSecrets;
  readonly #request: ProviderRequest;
  readonly #client: ClientConnection;
  readonly #outbound: HttpClient;
  readonly #cancellation = new Cancellation();
  #body: Readable | undefined;
  #timer: NodeJS.Timeout | undefined;
  #keyCheck: NodeJS.Timeout | undefined;
  #isRevoked = false;
  #startedAt: number | undefined;
  #endedAt: number | undefined;

  constructor(
    document: CompiledModelProvider,
    secrets: ResolvedSecrets,
    request: ProviderRequest,
    client: ClientConnection,
    outbound: HttpClient,
  ) {
    this.document = document;
    this.#secrets = secrets;
    this.#request = request;
    this.#client = client;
    this.#outbound = outbound;
    client.signal.addEventListener('abort', () => this.cancel());
  }

  get wasCalled(): boolean {
    return this.#startedAt !== undefined;
  }

  get latencyMs(): number | undefined {
    return this.#startedAt && (this.#endedAt ?? performance.now()) - this.#startedAt;
  }

  /** Resolves when the head of the answer has come. */
  async send(body: string | undefined): Promise<ProviderAnswer> {
    const dispatcher = await this.#outbound.dispatcher();
    this.#client.signal.throwIfAborted();
    const url = urlOf(this.document, this.#request);
    this.#startedAt = performance.now();
    this.#timer = setTimeout(() => this.#timeOut(), millisecondsOf(this.document.timeout));
    this.#keyCheck = setInterval(() => this.#checkKey(), KEY_CHECK_MS);
    const answer = await callUpstream(dispatcher, {
      upstream: url.origin,
      method: this.#request.method,
      path: url.pathname,
      query: url.search.slice(1),
      headers: requestHeadersFor(this.document, this.#secrets, this.#request),
      body: body === undefined ? undefined : Buffer.from(body),
      timeoutMs: 0,
      cancellation: this.#cancellation,
    }).catch((cause: unknown) => {
      const isLost = LOST_CONNECTION.includes(systemCodeOf(cause) ?? '');
      this.mayCost = isLost || this.#cancellation.aborted;
      throw this.#errorFor(cause);
    });
    return this.#received(answer);
  }

  /** Once `take` gives false, the rest is thrown away, which keeps the connection for another call. */
  read({ body }: ProviderAnswer, take: (chunk: Buffer) => boolean): Promise<void> {
    return new Promise((resolve, reject) => {
      const stop = (error?: unknown): void => {
        stopWatching();
        this.#finish();
        body
          .off('data', onData)
          .on('error', () => {})
          .resume();
        if (error) reject(error);
        else resolve();
      };
      const onData = (chunk: Buffer): void => {
        try {
          if (!this.#checkKey()) throw keyRevoked();
          if (!take(chunk)) stop();
        } catch (error) {
          stop(error);
        }
      };
      const stopWatching = finished(body, (cause) => stop(cause && this.#errorFor(cause)));
      body.on('data', onData);
    });
  }

  async readAll(
    answer: ProviderAnswer,
    keep: (chunk: Buffer) => void,
    limit?: number,
  ): Promise<Buffer> {
    const chunks: Buffer[] = [];
    let size = 0;
    await this.read(answer, (chunk) => {
      size += chunk.length;
      assertAnswerSize(size, limit);
      keep(chunk);
      chunks.push(chunk);
      return true;
    });
    return Buffer.concat(chunks);
  }

  /** It does nothing to a call that is over. */
  cancel(): void {
    this.#finish();
    this.#cancellation.cancel();
    // It may have come whole, and be waiting for a client that has stopped reading.
    this.#body?.destroy();
  }

  scrub(text: string): string {
    return withoutSecrets(text, this.document, this.#secrets);
  }

  #finish(): void {
    clearTimeout(this.#timer);
    clearInterval(this.#keyCheck);
    this.#endedAt ??= performance.now();
  }

  #timeOut(): void {
    this.isTimedOut = true;
    this.cancel();
    this.#client.closeIfStalled();
  }

  /** Ends the call unless its key is still valid. */
  #checkKey(): boolean {
    if (this.#client.isKeyValid()) return true;
    this.#isRevoked = true;
    this.cancel();
    this.#client.closeIfStalled();
    return false;
  }

  #errorFor(cause: unknown): BylawError {
    if (this.#isRevoked) return keyRevoked();
    const name = `the provider ${quote(this.document.name)}`;
    if (this.isTimedOut) {
      this.failure = `no complete answer came within ${this.document.timeout}`;
      return new BylawError(
        'UPSTREAM_TIMEOUT',
        `${name} gave no complete answer within ${this.document.timeout}`,
      );
    }
    if (!this.#cancellation.aborted) this.failure = toOutboundError(cause).message;
    const what = this.status === undefined ? 'is unavailable' : 'broke off its answer';
    return new BylawError('UPSTREAM_UNAVAILABLE', `${name} ${what}; the node's log says why`);
  }

  #received(answer: UpstreamAnswer): ProviderAnswer {
    const { status, headers } = answer;
    this.status = status;
    this.mayCost = isSuccess(status);
    const body = decodedBody(answer);
    if (!body) throw new UnreadableAnswer('its content coding is not supported');
    if (status >= 300 && status < 400)
      throw new UnreadableAnswer('it is a redirect, and none is followed');
    this.#body = body;
    return { status, headers: answerHeadersOf(headers), isStream: isEventStream(headers), body };
  }
}
