// The types of validators, approvals and moderation runs, as the engine, the node and the routes
// share them. The code that calls and stores them is in src/guardrails/.

import { createHash } from 'node:crypto';
import { canonicalJson } from '../../base/canonical-json.ts';
import type { JsonObject } from '../../base/json.ts';
import type { ToolCall } from '../policy/request.ts';
import type { FailureMode } from '../schema/policy.ts';
import type { ValidatorDocument } from '../schema/validator.ts';
import type { ValidatorOutcome } from './validator-answer.ts';

/** A `Validator` document with its defaults filled in. */
export interface CompiledValidator extends Omit<ValidatorDocument, 'apiVersion' | 'kind'> {
  readonly timeout: string;
  readonly failureMode: FailureMode;
  readonly maxResponseBytes: number;
  readonly circuitBreaker: Required<NonNullable<ValidatorDocument['circuitBreaker']>>;
}

export const DEFAULT_HEADER_PREFIX = 'X-Bylaw';
export const DEFAULT_CONFIDENCE_THRESHOLD = 0.7;

/** What a validator is asked about: the request as the policies before have left it. */
export interface ValidatorSubject {
  readonly phase?: string;
  readonly input?: string;
  readonly output?: string;
  readonly orgId?: string;
  readonly agentId?: string;
  readonly agentName?: string;
  readonly environment?: string;
  readonly tools?: readonly string[];
  readonly tool?: ToolCall | undefined;
  readonly model?: string;
  readonly sessionId?: string;
  readonly cost?: number;
  readonly metadata?: JsonObject;
}

export interface ValidatorRequest {
  readonly validator: CompiledValidator;
  readonly policy: string;
  readonly subject: ValidatorSubject;
  readonly decisionId: string;
}

/** How the engine asks. A failure is an outcome with an `error`, never a rejection. */
export interface ValidatorPort {
  ask(question: ValidatorRequest): ValidatorOutcome | Promise<ValidatorOutcome>;
  /** @internal Whether the validator is known to be in trouble. */
  isFailing?(validator: string): boolean;
}

/** An outcome, as the audit record of a decision keeps it. */
export type RecordedAnswer = ValidatorOutcome & {
  readonly validator: string;
  readonly policy: string;
  readonly definition: string;
  readonly deliveryId: string;
};

const definitions = new WeakMap<CompiledValidator, string>();

/** A digest of what decides the answers. With another, a recorded answer says nothing. */
export function definitionDigestOf(validator: CompiledValidator): string {
  const known = definitions.get(validator);
  if (known) return known;
  const { type, url, model, prompt, ruleGroups, confidenceThreshold, temperature, maxInput } =
    validator;
  const text = canonicalJson({
    type,
    url,
    model,
    prompt,
    ruleGroups,
    confidenceThreshold,
    temperature,
    maxInput,
  });
  const digest = createHash('sha256').update(text).digest('hex').slice(0, 16);
  definitions.set(validator, digest);
  return digest;
}
