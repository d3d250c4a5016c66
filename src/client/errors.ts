import type { Approval, Decision, Violation } from './types.ts';

/** Makes `instanceof` accept the errors of another copy of this module, such as the CommonJS one. */
function matchEveryCopy(type: { readonly prototype: Error }, name: string): void {
  const mark = Symbol.for(`bylaw.${name}`);
  Object.defineProperty(type.prototype, mark, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: object, value: unknown): boolean {
      // A subclass inherits this method, and must not match the errors of its parent.
      if (this !== type) return Function.prototype[Symbol.hasInstance].call(this, value);
      return mark in Object(value);
    },
  });
}

/** The call may not go ahead. `decision.faults` says if that is because a policy failed closed. */
export class PolicyBlockedError extends Error {
  override readonly name: string = 'PolicyBlockedError';
  readonly decision: Decision;
  /** Those of the decision, and then one for each policy that failed closed. */
  readonly violations: readonly Violation[];

  constructor(decision: Decision, message = describeBlock(decision)) {
    super(message);
    this.decision = decision;
    this.violations = [...decision.violations, ...failedClosed(decision)];
  }
}

export class ValidatorDeniedError extends PolicyBlockedError {
  override readonly name = 'ValidatorDeniedError';

  get validatorViolations(): readonly Violation[] {
    return this.violations.filter(isValidatorDenial);
  }
}

/** The approval was rejected, or it expired. */
export class ApprovalDeniedError extends PolicyBlockedError {
  override readonly name = 'ApprovalDeniedError';
  readonly approval: Approval;

  constructor(decision: Decision, approval: Approval) {
    super(decision, `the approval ${approval.id} is ${approval.status}`);
    this.approval = approval;
  }
}

interface NodeErrorDetails {
  readonly status?: number;
  readonly fields?: Readonly<Record<string, string>> | undefined;
  readonly cause?: unknown;
}

/** There is no answer to rely on, so nothing is allowed. */
export class NodeError extends Error {
  override readonly name = 'NodeError';
  /** The node's error code, or `UNREACHABLE`, `TIMEOUT` or `UNEXPECTED_ANSWER`. */
  readonly code: string;
  readonly status: number | undefined;
  readonly fields: NodeErrorDetails['fields'];

  constructor(code: string, message: string, details: NodeErrorDetails = {}) {
    super(message, details);
    this.code = code;
    this.status = details.status;
    this.fields = details.fields;
  }
}

/** A request that was not signed with the secret, or not just now. */
export class SignatureError extends Error {
  override readonly name = 'SignatureError';
}

const ERROR_TYPES = {
  ApprovalDeniedError,
  NodeError,
  PolicyBlockedError,
  SignatureError,
  ValidatorDeniedError,
};
for (const [name, type] of Object.entries(ERROR_TYPES)) matchEveryCopy(type, name);

export function blockedError(decision: Decision): PolicyBlockedError {
  return decision.violations.some(isValidatorDenial)
    ? new ValidatorDeniedError(decision)
    : new PolicyBlockedError(decision);
}

export function unexpectedAnswer(expected: string, details: NodeErrorDetails = {}): NodeError {
  const status = details.status === undefined ? '' : ` (status ${details.status})`;
  const message = `the answer${status} is not ${expected}; is the url that of a Bylaw node?`;
  return new NodeError('UNEXPECTED_ANSWER', message, details);
}

function isValidatorDenial({ validator, action }: Violation): boolean {
  return validator !== undefined && action === 'block';
}

function failedClosed({ faults }: Decision): Violation[] {
  return faults
    .filter(({ failureMode, shadow }) => failureMode === 'fail_closed' && !shadow)
    .map(({ policy, error }) => ({ policy, action: 'block', severity: 'high', message: error }));
}

function describeBlock(decision: Decision): string {
  const causes = [
    ...decision.violations
      .filter(({ action }) => action === 'block' || action === 'require_approval')
      .map(({ policy, message, reason }) => `${policy}: ${message}${reason ? ` (${reason})` : ''}`),
    ...failedClosed(decision).map(({ policy, message }) => `${policy}, which failed: ${message}`),
  ];
  return `blocked by ${causes.join('; ') || 'a policy'}`;
}
