import { fitText } from '../../base/fit-text.ts';
import { isObject, type Json } from '../../base/json.ts';
import type { TraceContext } from '../../model/audit/trace-context.ts';
import { isSecret, type TextOrSecret } from '../../model/schema/providers/provider-fields.ts';
import type { OutboundRequest, OutboundResponse } from '../../runtime/outbound/http-client.ts';
import { OutboundError, type OutboundErrorKind } from '../../runtime/outbound/outbound-error.ts';
import { SecretScrubber } from '../../runtime/outbound/secret-scrubber.ts';
import type { ProviderContext } from './provider.ts';

export type ProviderRequest = Omit<OutboundRequest, 'timeoutMs' | 'trace' | 'signal'>;

export interface FailureDetails {
  /** What the service said of the failure. */
  readonly reason?: string | undefined;
  readonly kind?: OutboundErrorKind | undefined;
  readonly retryAfterMs?: number | undefined;
}

const MAX_REASON_LENGTH = 300;

/**
 * One attempt's access to the network. Its requests share a deadline, and it tracks the secrets
 * that they use, so as to scrub them from responses and errors.
 */
export class ProviderCall {
  readonly context: ProviderContext;
  readonly timeoutMs: number;
  /** Of the latest response. */
  responseHeaders: OutboundResponse['headers'] = {};
  readonly #trace: TraceContext | undefined;
  #startedMs: number | undefined;
  #scrubber: SecretScrubber | undefined;

  constructor(context: ProviderContext, timeoutMs: number, trace?: TraceContext) {
    this.context = context;
    this.timeoutMs = timeoutMs;
    this.#trace = trace;
  }

  /** For a protocol other than HTTP; `request` adds them itself. */
  get traceHeaders(): Readonly<Record<string, string>> {
    return { ...this.#trace?.headers };
  }

  /** The text of a field, which may be a secret. */
  reveal(value: TextOrSecret): string {
    if (!isSecret(value)) return value as string;
    const text = this.context.secrets.get(value).reveal();
    this.conceal(text);
    return text;
  }

  /** Keeps something made from a secret out of answers and errors too. */
  conceal(text: string): void {
    this.#scrubber ??= new SecretScrubber();
    this.#scrubber.add(text);
    const credential = /^(?:Bearer|Basic|Token) +(\S+)$/i.exec(text)?.[1];
    if (credential) this.#scrubber.add(credential);
  }

  scrub(text: string): string {
    return this.#scrubber?.scrub(text) ?? text;
  }

  scrubJson(value: Json): Json {
    if (!this.#scrubber) return value;
    if (typeof value === 'string') return this.scrub(value);
    if (Array.isArray(value)) return value.map((item) => this.scrubJson(item));
    if (!isObject(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, inner]) => [this.scrub(key), this.scrubJson(inner as Json)]),
    );
  }

  /**
   * Returns the response whatever its status. A long body is truncated, since the message was sent
   * anyway.
   */
  async request(request: ProviderRequest): Promise<OutboundResponse> {
    const now = performance.now();
    this.#startedMs ??= now;
    const timeoutMs = Math.max(1, Math.ceil(this.timeoutMs - (now - this.#startedMs)));
    const { outbound, signal } = this.context;
    const response = await outbound.send({
      truncate: true,
      ...request,
      timeoutMs,
      signal,
      trace: this.#trace,
    });
    this.responseHeaders = response.headers;
    return response;
  }

  /** Throws unless the status is 2xx. `explain` reads the body of a failure. */
  async requestOrThrow(
    request: ProviderRequest,
    explain?: (response: OutboundResponse) => FailureDetails,
  ): Promise<OutboundResponse> {
    const response = await this.request(request);
    if (response.status >= 200 && response.status < 300) return response;
    throw this.failure(response, explain?.(response));
  }

  /**
   * The error for a response. Its kind follows the status unless one is given. A 2xx is `rejected`.
   */
  failure(response: OutboundResponse, explanation: FailureDetails = {}): OutboundError {
    const { status } = response;
    const usual = this.context.outbound.errorFor(response);
    const { kind = status < 300 ? 'rejected' : usual.kind, reason } = explanation;
    const message = reason ? `${usual.message}: ${this.excerpt(reason)}` : usual.message;
    const retryAfterMs = explanation.retryAfterMs ?? usual.retryAfterMs;
    return new OutboundError(kind, message, { status, retryAfterMs });
  }

  /**
   * A service's text as one short line. Secrets are scrubbed first, since a truncated one would not
   * match.
   */
  excerpt(text: string): string {
    return fitText(
      this.scrub(text)
        .replace(/[\s\p{Cc}]+/gu, ' ')
        .trim(),
      MAX_REASON_LENGTH,
    );
  }
}
