// The types that the API proxy and the engine share: a proxied request, what the policies decide
// about it, and the APIs, plans and scopes that select those policies.

import type { Awaitable } from '../../base/awaitable.ts';
import type { Json } from '../../base/json.ts';
import type { RecordedAnswer } from '../guardrails/validator.ts';
import type { Decision } from '../policy/decision.ts';
import type { OauthCheck } from '../schema/gateway-policy.ts';

/** Names are in lower case, as Node gives them. */
export type HeaderMap = Readonly<Record<string, string | string[] | undefined>>;
/** Null removes a header. */
export type HeaderChanges = Readonly<Record<string, string | null>>;

export interface Consumer {
  readonly app: string;
  readonly api: string;
  readonly version: string;
  readonly plan: string;
}

/** A request whose subscription has been found, before its body is read. */
export interface GatewayCall {
  /** Policies get this very object, so it has no other field. */
  readonly consumer: Consumer;
  /** The subscription's name. It tells consumers apart in the cache and in rate limits. */
  readonly subscription: string;
  readonly route: string | undefined;
  readonly method: string;
  /** Normalised, and without `/gateway/API`. */
  readonly path: string;
  /** Its `path` is `/`, but neither the caller nor the `upstream` wrote that slash, so none is sent. */
  readonly isBare?: boolean;
  /** As it was sent, without the `?`. */
  readonly query: string;
  /** Policies never see `x-api-key`. */
  readonly headers: HeaderMap;
}

/** All of a body with its content coding undone, or why that cannot be had. */
export type Body = Uint8Array | { readonly unreadable: string };

export interface AnswerHead {
  readonly status: number;
  readonly headers: HeaderMap;
}

/** Its body has no content coding. */
export interface WholeAnswer extends AnswerHead {
  readonly body: Uint8Array;
}

export interface UpstreamFailure {
  readonly code: string;
  readonly message: string;
}

/** Send the message on. After a failure, send the gateway's own error. */
export interface Continue {
  readonly outcome: 'continue';
  readonly headers?: HeaderChanges | undefined;
  /** Only if a policy changed it. It has no content coding, and the old length and ETag are void. */
  readonly body?: Uint8Array | undefined;
}

export interface Refusal {
  readonly outcome: 'blocked' | 'rate_limited';
  readonly status: 401 | 403 | 429;
  readonly policy: string;
  readonly message: string;
  /** For `WWW-Authenticate`. */
  readonly challenge?: string | undefined;
  /** Absent if the limit never admits the request. */
  readonly retryAfterMs?: number | undefined;
}

/** A `responded` answer is final. A `cached` one goes through `post`, like the upstream's. */
export interface DirectAnswer {
  readonly outcome: 'responded' | 'cached';
  readonly policy: string;
  readonly answer: WholeAnswer;
}

export type GatewayRuling = Continue | Refusal | DirectAnswer;

export const GATEWAY_OUTCOMES = [
  'continue',
  'blocked',
  'rate_limited',
  'responded',
  'cached',
] as const satisfies readonly GatewayRuling['outcome'][];

/** Keep the upstream's answer as it was before any `post` policy. */
export interface CacheInstruction {
  readonly key: string;
  /** What a write must be to, to make the answer stale. */
  readonly resource: string;
  readonly ttlMs: number;
}

export interface AnswerCachePort {
  get(key: string, timeMs: number): Awaitable<WholeAnswer | undefined>;
}

/** The JSON of a 200 answer, not yet checked, or why there is none. */
export type Introspection = { readonly answer: unknown } | { readonly error: string };

/** The engine remembers active tokens for each port object, so keep one for a snapshot's life. */
export interface IntrospectionPort {
  /** A compiled check has its `timeout`. */
  introspect(check: OauthCheck, token: string): Awaitable<Introspection>;
}

/** What the phases that have run found, together. */
export interface GatewayDecision extends Decision {
  /** Of the last phase that did more than go on. */
  readonly outcome: GatewayRuling['outcome'];
  readonly policy: string | null;
}

/** Each gives the masked text that no later chunk can change. */
export interface TextMasker {
  push(chunk: string): string;
  end(): string;
}

/** One request's way through the policies. Call `pre`, and then `post` or `error`. */
export interface Exchange {
  readonly id: string;
  readonly timeMs: number;
  /** Unless it is true, `pre` needs no body, and the request's may stream. */
  readonly readsRequestBody: boolean;
  /** The same for `post` and the answer. */
  readonly readsResponseBody: boolean;
  /** No body is an empty one. */
  pre(body?: Body): Awaitable<GatewayRuling>;
  /** Whether to keep an answer of the upstream, which can be told before its body is read. */
  cacheInstructionFor(head: AnswerHead): CacheInstruction | undefined;
  /** After `pre`: a cache applied and had no answer, and the request says `only-if-cached`. */
  readonly mustNotForward: boolean;
  /** For an event stream. Its `post` then needs no body, and the readers that are not masks fault. */
  eventMasker(head: AnswerHead): TextMasker | undefined;
  post(head: AnswerHead, body?: Body): Awaitable<GatewayRuling>;
  error(failure: UpstreamFailure): Awaitable<GatewayRuling>;
  decision(): GatewayDecision;
  /** For a `decision.gateway` record, before the audit settings and `pii` findings are applied. */
  record(): GatewayRecord;
  /** Gives back what `pre` counted, for a request that is turned away after it. */
  withdraw(): Promise<void>;
}

/** An exchange as `eval`, policy tests and audit records spell it. */
export interface WrittenExchange {
  readonly consumer: Partial<Consumer> & Pick<Consumer, 'api'>;
  readonly subscription?: string;
  readonly method?: string;
  readonly path: string;
  readonly query?: Readonly<Record<string, string | string[]>>;
  readonly headers?: HeaderMap;
  readonly body?: Json;
  readonly response?: {
    readonly status?: number;
    readonly headers?: HeaderMap;
    readonly body?: Json;
  };
  readonly error?: { readonly code: string; readonly message?: string };
}

/** The payload of a `decision.gateway` record. */
export interface GatewayRecord {
  readonly snapshot: string;
  readonly timeMs: number;
  readonly payloadStored: boolean;
  /** Never with a body, a cookie or a credential. Null unless `payloadStored`. */
  readonly request: WrittenExchange | null;
  /** What the exchange had and `request` lacks, as policies name it: `['request', 'body']`. */
  readonly unrecorded: readonly (readonly string[])[];
  /** As in every decision's record: the paths in this payload that hold a placeholder. */
  readonly redacted: readonly string[];
  readonly decision: GatewayDecision;
  readonly validatorAnswers?: readonly RecordedAnswer[];
}
