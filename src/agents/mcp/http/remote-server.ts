import { millisecondsOf } from '../../../base/duration.ts';
import { VERSION } from '../../../base/package.ts';
import { mapScalars } from '../../../engine/gateway/json-text.ts';
import type { CompiledMcpServer } from '../../../model/schema/mcp-server.ts';
import type { HttpClient } from '../../../runtime/outbound/http-client.ts';
import {
  MIN_CONCEALED_LENGTH,
  revealHeaders,
  scrubberOf,
} from '../../../runtime/outbound/secret-headers.ts';
import type { SecretScrubber } from '../../../runtime/outbound/secret-scrubber.ts';
import type { ResolvedSecrets } from '../../../runtime/outbound/secrets.ts';
import {
  type Cancellation,
  callUpstream,
  decodedBody,
  type UpstreamAnswer,
} from '../../../runtime/outbound/upstream.ts';
import { MCP_LIMITS } from '../limits.ts';
import { type Message, MessageError, RPC_ERRORS } from '../message.ts';
import { parseServerMessage } from '../parse-message.ts';

const PROBE_MS = 2000;

export interface RemoteRequest {
  readonly method: string;
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly message?: Message | undefined;
  /** A subscription may be silent for as long as it likes. */
  readonly isSubscription: boolean;
  readonly cancellation: Cancellation;
}

const unusable = (reason: string): MessageError => new MessageError(RPC_ERRORS.internal, reason);

/** The server of one McpServer document, with its credentials. */
export class RemoteServer {
  readonly name: string;
  readonly url: URL;
  readonly #timeoutMs: number;
  readonly #outbound: HttpClient;
  readonly #headers: Record<string, string>;
  readonly #scrubber: SecretScrubber | undefined;

  constructor(server: CompiledMcpServer, secrets: ResolvedSecrets, outbound: HttpClient) {
    this.name = server.name;
    this.url = new URL(server.url);
    this.#timeoutMs = server.timeout ? millisecondsOf(server.timeout) : MCP_LIMITS.silenceMs;
    this.#outbound = outbound;
    const { headers = {} } = server;
    this.#headers = { 'user-agent': `Bylaw/${VERSION}`, ...revealHeaders(headers, secrets) };
    this.#scrubber = scrubberOf(Object.values(headers), secrets, MIN_CONCEALED_LENGTH);
  }

  /** The answer's stream is decoded. Throws a `MessageError` for an answer that is not passed on. */
  async send(request: RemoteRequest): Promise<UpstreamAnswer> {
    const answer = await this.#call(request, request.isSubscription ? 0 : this.#timeoutMs);
    const { status, headers } = answer;
    if (status >= 300 && status < 400) {
      throw unusable(`the server redirects (${status}); its McpServer needs the final url`);
    }
    // Passed on, these would send the client to sign in, though its own key is good.
    if (status === 401 || status === 403 || status === 407) {
      throw unusable(`the server refused the credentials of its McpServer (${status})`);
    }
    const stream = decodedBody(answer);
    if (!stream) throw unusable("the server's answer has a content coding that is not supported");
    return { status, headers, stream };
  }

  /** Whether it gives any answer at all. */
  async isReachable(cancellation: Cancellation): Promise<boolean> {
    const request = { method: 'OPTIONS', headers: {}, isSubscription: false, cancellation };
    return this.#call(request, PROBE_MS).then(
      () => true,
      () => false,
    );
  }

  /** A server may quote the credentials that it was sent, which its clients must never hold. */
  parse(text: string): Message {
    const message = parseServerMessage(text);
    const scrubber = this.#scrubber;
    const scrubbed = scrubber && mapScalars(message.text, (one) => scrubber.scrub(one));
    return !scrubbed || scrubbed === message.text ? message : parseServerMessage(scrubbed);
  }

  async #call(request: RemoteRequest, timeoutMs: number): Promise<UpstreamAnswer> {
    const { method, message, cancellation } = request;
    const { origin, pathname, search } = this.url;
    const headers = {
      ...request.headers,
      ...this.#headers,
      'accept-encoding': 'identity',
      'content-type': message && 'application/json',
    };
    return callUpstream(await this.#outbound.dispatcher(), {
      upstream: origin,
      path: pathname,
      query: search.slice(1),
      method,
      headers,
      body: message && Buffer.from(message.text),
      timeoutMs,
      cancellation,
    });
  }
}
