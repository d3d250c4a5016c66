import { invalidField } from '../base/errors.ts';
import { nestsDeeperThan } from '../base/json.ts';
import {
  type ModerationRequest,
  validateModerationRequest,
} from '../model/guardrails/moderation.ts';
import { LIMITS } from '../model/limits.ts';
import { type EnforceRequest, validateEnforceRequest } from '../model/policy/request.ts';
import { validationError } from '../model/validation/validate.ts';

/** Refuses unknown and wrongly typed fields, so that a typo cannot switch a policy off. */
export function assertEnforceRequest(value: unknown): asserts value is EnforceRequest {
  const problems = validateEnforceRequest(value);
  if (problems.length > 0) throw validationError(problems);
  const { metadata, tool } = value as EnforceRequest;
  assertShallow('metadata', metadata);
  assertShallow('tool', tool);
}

function assertShallow(field: string, value: unknown): void {
  // The request itself is the first level.
  if (!nestsDeeperThan(value, LIMITS.nesting - 1)) return;
  throw invalidField(field, `${field} is nested deeper than the limit of ${LIMITS.nesting} levels`);
}

export function assertModerationRequest(value: unknown): asserts value is ModerationRequest {
  const problems = validateModerationRequest(value);
  if (problems.length > 0) throw validationError(problems);
  assertEnforceRequest({ metadata: (value as ModerationRequest).metadata });
}
