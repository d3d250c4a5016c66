import { BylawError, type ErrorCode } from '../base/errors.ts';
import type { GatewayCall, Refusal } from '../model/gateway/gateway.ts';

export type GatewayRefusalReason = 'subscription' | 'token' | 'rate_limit' | 'quota';

/** What refused the request. Each is a name from the snapshot, never text of the request. */
export interface RefusalSource {
  readonly api?: string | undefined;
  readonly subscription?: string | undefined;
  readonly policy?: string | undefined;
  readonly cause?: string | undefined;
}

/** The server records each of these as a security event, as it does a refused key. */
export class GatewayRefusal extends BylawError {
  readonly reason: GatewayRefusalReason;
  readonly source: RefusalSource;
  readonly retryAfterMs: number | undefined;

  constructor(
    reason: GatewayRefusalReason,
    code: ErrorCode,
    message: string,
    { retryAfterMs, ...source }: RefusalSource & { readonly retryAfterMs?: number | undefined },
  ) {
    super(code, message);
    this.reason = reason;
    this.source = source;
    this.retryAfterMs = retryAfterMs;
  }
}

/** The error for a request that a policy has refused. */
export function errorFor(
  { status, policy, message, challenge, retryAfterMs }: Refusal,
  call: GatewayCall,
): BylawError {
  const source = { api: call.consumer.api, subscription: call.subscription, policy, retryAfterMs };
  if (status === 429) return new GatewayRefusal('rate_limit', 'RATE_LIMITED', message, source);
  const code = status === 401 ? 'UNAUTHORIZED' : 'POLICY_BLOCKED';
  return challenge
    ? new GatewayRefusal('token', code, message, source)
    : new BylawError(code, message);
}
