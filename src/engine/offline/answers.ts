import { isObject, type JsonObject } from '../../base/json.ts';
import type { IntrospectionPort } from '../../model/gateway/gateway.ts';
import {
  definitionDigestOf,
  type ValidatorPort,
  type ValidatorRequest,
} from '../../model/guardrails/validator.ts';
import {
  VALIDATOR_VERDICTS,
  type ValidatorOutcome,
} from '../../model/guardrails/validator-answer.ts';
import type { Decision } from '../../model/policy/decision.ts';
import type { CannedAnswers } from '../../model/schema/canned-answers.ts';

/** What stands in for validators where no call is made. */
export interface OfflineAnswers {
  readonly canned?: CannedAnswers | undefined;
  /** What a token server answers, by token. */
  readonly tokens?: JsonObject | undefined;
  /** The `validatorAnswers` of an audit record, not yet checked. */
  readonly recorded?: unknown;
}

const NO_ANSWER =
  'no call is made offline, and it has no canned answer ("validators" in a test, --answer for eval)';

const NO_TOKENS =
  'no call is made offline, and it has no canned answer ("tokens" in a test, --token for eval)';

/** A request cannot be replayed, since a validator would have to be called. */
export class MissingAnswerError extends Error {}

export function offlineValidators({ canned, recorded }: OfflineAnswers): ValidatorPort {
  return {
    ask: (question) =>
      cannedOutcome(canned, question) ??
      recordedOutcome(recorded, question) ?? { error: NO_ANSWER },
  };
}

/** A token that is not listed is not active. With no list at all, the check faults. */
export function offlineIntrospection({ tokens }: OfflineAnswers): IntrospectionPort {
  return {
    introspect: (_, token) => {
      if (!tokens) return { error: NO_TOKENS };
      return { answer: Object.hasOwn(tokens, token) ? tokens[token] : { active: false } };
    },
  };
}

/** Whether the decision depends on an answer that is neither canned nor recorded. */
export function lacksAnswer({ faults }: Pick<Decision, 'faults'>): boolean {
  return faults.some(
    ({ error, shadow }) => !shadow && (error.endsWith(NO_ANSWER) || error.endsWith(NO_TOKENS)),
  );
}

function cannedOutcome(
  canned: CannedAnswers | undefined,
  { validator: { name } }: ValidatorRequest,
): ValidatorOutcome | undefined {
  const written = canned && Object.hasOwn(canned, name) ? canned[name] : undefined;
  if (written === undefined) return undefined;
  const { decision, ...said } = typeof written === 'string' ? { decision: written } : written;
  if (decision !== 'error') return { decision, ...said };
  return { error: ('reason' in said && said.reason) || 'its canned answer is an error' };
}

function recordedOutcome(
  recorded: unknown,
  { validator, policy }: ValidatorRequest,
): ValidatorOutcome | undefined {
  const matching = (Array.isArray(recorded) ? recorded : []).filter(
    (one) =>
      isObject(one) &&
      one.validator === validator.name &&
      one.definition === definitionDigestOf(validator),
  );
  // A policy that is new or renamed gets the answer that was recorded for another policy.
  const { error, overloaded, decision } =
    matching.find((one) => one.policy === policy) ?? matching[0] ?? {};
  if (typeof error === 'string') return { error, overloaded: overloaded === true };
  return VALIDATOR_VERDICTS.includes(decision) ? { decision } : undefined;
}
