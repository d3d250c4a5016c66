import { BylawError, ERROR_CODES, type ErrorCode } from '../../base/errors.ts';
import type { Decision } from '../../model/policy/decision.ts';
import { failsClosed } from '../../model/policy/fails-closed.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { refusalOf } from '../decider.ts';

/** OpenAI's and Anthropic's SDKs, and those of `ai`, all show the message of this one shape. */
export type ErrorBody = {
  readonly type: 'error';
  readonly error: { type: string; code: ErrorCode; message: string; param: null };
};

const ERROR_TYPES: Readonly<Record<number, string>> = {
  401: 'authentication_error',
  403: 'permission_error',
  404: 'not_found_error',
  413: 'request_too_large',
  429: 'rate_limit_error',
};

export function errorBodyOf(code: ErrorCode, message: string): ErrorBody {
  const status = ERROR_CODES[code].httpStatus;
  const type = ERROR_TYPES[status] ?? (status < 500 ? 'invalid_request_error' : 'api_error');
  return { type: 'error', error: { type, code, message, param: null } };
}

/** A request or an answer that does not go on, because of the policies. */
export class Refusal extends BylawError {
  readonly retryAfterMs: number | undefined;

  constructor(message: string, code: ErrorCode = 'POLICY_BLOCKED', retryAfterMs?: number) {
    super(code, message);
    this.retryAfterMs = retryAfterMs;
  }
}

/** For what the policies cannot be asked about, or cannot have their way with. */
export const blocked = (why: string): Refusal => new Refusal(`Blocked by Bylaw: ${why}`);

export const keyRevoked = (): Refusal =>
  new Refusal('the key was revoked or changed, or expired, during the call', 'UNAUTHORIZED');

/** The provider did its work, so a retry would cost as much again. */
export class UnreadableAnswer extends BylawError {
  constructor(why: string) {
    super('UPSTREAM_UNAVAILABLE', `the provider's answer cannot be decided: ${why}`);
  }
}

/** Throws unless the call may go on. It is a 429 only if waiting for rate limits is all it takes. */
export function assertAllowed(decision: Decision, { policies }: SnapshotContent): void {
  const message = refusalOf(decision);
  if (message === undefined) return;
  if (decision.decision === 'require_approval') throw new Refusal(message, 'APPROVAL_PENDING');
  const waits = decision.violations
    .filter(({ action }) => action === 'block')
    .map(({ policy, retryAfterMs }) =>
      policies.find(({ name }) => name === policy)?.check?.type === 'rate_limit'
        ? retryAfterMs
        : undefined,
    );
  const hasFailed = decision.faults.some(failsClosed);
  if (hasFailed || waits.length === 0 || waits.includes(undefined)) throw new Refusal(message);
  throw new Refusal(message, 'RATE_LIMITED', Math.max(...(waits as number[])));
}
