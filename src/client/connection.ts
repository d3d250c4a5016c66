import { Deadline } from './deadline.ts';
import { NodeError, unexpectedAnswer } from './errors.ts';
import { stringifyRequest } from './large-integers.ts';
import { isRecord, isText, parseJson, type Shape } from './shapes.ts';

export interface ClientOptions {
  /** The node's address. It may have a path, as behind a proxy. */
  readonly url: string | URL;
  /** A node in `--dev` needs none. */
  readonly apiKey?: string | undefined;
  /** For each request, with its body. The default is 30 s. */
  readonly timeoutMs?: number;
  /** How long a wait or a stream goes on trying to reach the node. The default is 5 minutes. */
  readonly reconnectMs?: number;
  readonly fetch?: typeof fetch;
}

export interface CallOptions {
  readonly signal?: AbortSignal | undefined;
  readonly timeoutMs?: number | undefined;
}

export interface NodeRequest extends CallOptions {
  readonly path: string;
  readonly query?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** Makes it a POST. */
  readonly body?: object;
  /** How long the node may hold the request before the time-out starts to count. */
  readonly longPollMs?: number;
}

/** HTTP to one node. Nothing is sent twice, since a decision counts against limits. */
export class NodeConnection {
  readonly timeoutMs: number;
  readonly reconnectMs: number;
  readonly #base: string;
  readonly #headers: Readonly<Record<string, string>>;
  readonly #fetch: typeof fetch | undefined;

  constructor({ url, apiKey, timeoutMs = 30_000, reconnectMs = 300_000, fetch }: ClientOptions) {
    this.timeoutMs = checkedDuration('timeoutMs', timeoutMs);
    this.reconnectMs = checkedDuration('reconnectMs', reconnectMs);
    this.#base = baseOf(String(url));
    this.#headers = apiKey === undefined ? {} : { authorization: bearer(apiKey) };
    this.#fetch = fetch;
  }

  async json<Value>(call: NodeRequest, expected: Shape<Value>): Promise<Value> {
    const ms =
      checkedDuration('timeoutMs', call.timeoutMs ?? this.timeoutMs) + (call.longPollMs ?? 0);
    const deadline = new Deadline(call.signal).set(ms, `answer from ${this.#base}`);
    try {
      const response = await this.open(call, deadline.signal);
      const value = parseJson(await this.receive(response.text(), deadline.signal));
      if (expected.matches(value)) return value;
      throw unexpectedAnswer(expected.name, { status: response.status });
    } finally {
      deadline.close();
    }
  }

  /** Returns a 2xx response with its body unread, and throws for any other. */
  async open({ path, query = {}, body }: NodeRequest, signal: AbortSignal): Promise<Response> {
    const url = new URL(this.#base + path);
    for (const [name, value] of Object.entries(query)) {
      if (value !== undefined) url.searchParams.set(name, String(value));
    }
    const sent = (this.#fetch ?? fetch)(url, {
      method: body ? 'POST' : 'GET',
      headers: { ...this.#headers, ...(body && { 'content-type': 'application/json' }) },
      body: body && stringifyRequest(body),
      // Following a redirect would send the text to another server, and trust its answer.
      redirect: 'manual',
      signal,
    });
    const response = await this.receive(sent, signal);
    if (response.ok) return response;
    throw errorFromResponse(response.status, await this.receive(response.text(), signal));
  }

  /** Turns a network failure into `UNREACHABLE`, or into the reason for an abort. */
  async receive<Value>(pending: Promise<Value>, signal: AbortSignal): Promise<Value> {
    try {
      return await pending;
    } catch (cause) {
      signal.throwIfAborted();
      throw new NodeError('UNREACHABLE', `the node at ${this.#base} cannot be reached`, { cause });
    }
  }
}

export function checkedDuration(name: string, ms: number): number {
  if (typeof ms === 'number' && ms > 0) return ms;
  throw new TypeError(`${name} must be a number of milliseconds above 0`);
}

/** A URL would resolve `..` to another route. */
export function encodePathSegment(name: string): string {
  if (isText(name) && /[^.]/.test(name)) return encodeURIComponent(name);
  throw new TypeError('an id or a name must be text, and not empty or only dots');
}

export function baseOf(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !(url.username || url.password || url.search)) {
    return url.origin + url.pathname.replace(/\/$/, '');
  }
  throw new TypeError('url must be an http or https address, with no credentials or query');
}

/** Checks the key itself, because the error that `fetch` throws for a bad header quotes it. */
export function bearer(apiKey: string): string {
  if (isText(apiKey) && /^[ -~]+$/.test(apiKey.trim())) return `Bearer ${apiKey.trim()}`;
  throw new TypeError('apiKey is empty, or has a character that is not printable ASCII');
}

function errorFromResponse(status: number, text: string): NodeError {
  const body = parseJson(text);
  const error = isRecord(body) && isRecord(body.error) ? body.error : {};
  if (!isText(error.code) || !isText(error.message)) {
    return unexpectedAnswer('one that a node gives', { status });
  }
  return new NodeError(error.code, error.message, {
    status,
    fields: error.fields as NodeError['fields'],
  });
}
