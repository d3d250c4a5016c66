import { hash } from 'node:crypto';
import { type Awaitable, andThen } from '../../base/awaitable.ts';
import { isAhead } from '../../base/clock-step.ts';
import { millisecondsOf } from '../../base/duration.ts';
import { isObject } from '../../base/json.ts';
import { CelError } from '../../cel/error.ts';
import type { Introspection, IntrospectionPort } from '../../model/gateway/gateway.ts';
import { LIMITS } from '../../model/limits.ts';
import { OAUTH_DEFAULTS, type OauthCheck } from '../../model/schema/gateway-policy.ts';
import { asGatewayState } from '../gateway/state.ts';
import type { CheckLinker } from '../link-context.ts';
import type { CheckOutcome } from './check.ts';

/** RFC 6750, section 2.1. */
const BEARER = /^bearer +([A-Za-z0-9._~+/-]+=*)$/i;

/** Where token servers say what kind a token is. Several call every kind `Bearer` in the first. */
const KIND_FIELDS = ['token_type', 'token_use', 'token_usage', 'typ'];
/** Tokens that are not for calling an API, and those that are good only with a proof of possession. */
const OTHER_KINDS =
  /(?:^|:)(?:refresh|offline|id(?:$|[-_ ]?token)|logout|authorization[-_ ]?code|(?:d?pop|mac|n_a)$)/i;

const refused = (reason: string): CheckOutcome => ({ details: { reason } });
const MISSING = refused('missing_token');
const INVALID = refused('invalid_token');
const INSUFFICIENT = refused('insufficient_scope');

interface TokenResult {
  readonly outcome: CheckOutcome;
  /** When the token expires. Absent if it is not active, or nothing is known. */
  readonly expiresMs?: number;
}

export const linkOauthCheck: CheckLinker<'oauth'> = (check) => {
  const caches = new WeakMap<IntrospectionPort, TokenCache>();
  return (state) => {
    const { authorization = '' } = asGatewayState(state).variables.request.headers;
    const token = BEARER.exec(authorization)?.[1];
    if (!token) return /^bearer /i.test(authorization) ? INVALID : MISSING;
    const port = state.port('introspection');
    if (!port) return new CelError('this engine was given no way to ask a token server');
    if (!caches.has(port)) caches.set(port, new TokenCache(check, port));
    return (caches.get(port) as TokenCache).outcomeOf(token, state.timeMs);
  };
};

/** Holds only active tokens, so that made-up ones cannot push them out. */
class TokenCache {
  readonly #check: OauthCheck;
  readonly #port: IntrospectionPort;
  readonly #ttlMs: number;
  readonly #known = new Map<string, { outcome: CheckOutcome; atMs: number; untilMs: number }>();
  readonly #inFlight = new Map<string, Promise<Introspection>>();

  constructor(check: OauthCheck, port: IntrospectionPort) {
    this.#check = check;
    this.#port = port;
    this.#ttlMs = millisecondsOf(check.cacheTtl ?? OAUTH_DEFAULTS.cacheTtl);
  }

  outcomeOf(token: string, timeMs: number): Awaitable<CheckOutcome> {
    const digest = hash('sha256', token, 'base64');
    const known = this.#known.get(digest);
    if (known && timeMs < known.untilMs && !isAhead(known.atMs, timeMs)) return known.outcome;
    this.#known.delete(digest);
    return andThen(this.#introspect(token, digest), (introspection) => {
      const { outcome, expiresMs } = checkToken(introspection, this.#check, timeMs);
      if (expiresMs === undefined) return outcome;
      this.#known.set(digest, {
        outcome,
        atMs: timeMs,
        untilMs: Math.min(expiresMs, timeMs + this.#ttlMs),
      });
      const [oldest] = this.#known.keys();
      if (this.#known.size > LIMITS.rememberedTokens) this.#known.delete(oldest as string);
      return outcome;
    });
  }

  /** Requests that come together with one token make one call. */
  #introspect(token: string, digest: string): Awaitable<Introspection> {
    const underWay = this.#inFlight.get(digest);
    if (underWay) return underWay;
    const introspection = this.#port.introspect(this.#check, token);
    if (!(introspection instanceof Promise)) return introspection;
    const asking = introspection.finally(() => this.#inFlight.delete(digest));
    this.#inFlight.set(digest, asking);
    return asking;
  }
}

function checkToken(introspection: Introspection, check: OauthCheck, timeMs: number): TokenResult {
  const fault = (cause: string): TokenResult => ({
    outcome: new CelError(`token server: ${cause}`),
  });
  if ('error' in introspection) return fault(introspection.error);
  const answer = isObject(introspection.answer) ? introspection.answer : {};
  if (typeof answer.active !== 'boolean') return fault('its answer has no boolean "active"');
  if (!answer.active) return { outcome: INVALID };
  const [exp, nbf] = [answer.exp ?? Infinity, answer.nbf ?? 0];
  if (typeof exp !== 'number' || typeof nbf !== 'number') {
    return fault('"exp" or "nbf" in its answer is not a number');
  }
  const isForUs = check.audience === undefined || [answer.aud].flat().includes(check.audience);
  if (timeMs >= exp * 1000 || timeMs < nbf * 1000 || !isForUs || !isBearerToken(answer, check)) {
    return { outcome: INVALID };
  }
  const granted = typeof answer.scope === 'string' ? answer.scope.split(' ') : [];
  const lacksScope = check.scopes?.some((scope) => !granted.includes(scope)) ?? false;
  return { outcome: lacksScope && INSUFFICIENT, expiresMs: exp * 1000 };
}

function isBearerToken(answer: Readonly<Record<string, unknown>>, check: OauthCheck): boolean {
  if (check.requireTokenType && !answer.token_type) return false;
  // `cnf` binds a token to a key or a certificate, and the gateway verifies neither.
  const isBound = isObject(answer.cnf) ? Object.keys(answer.cnf).length > 0 : Boolean(answer.cnf);
  return !isBound && !KIND_FIELDS.some((field) => OTHER_KINDS.test(String(answer[field])));
}
