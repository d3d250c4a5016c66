import type { JsonObject } from '../../../base/json.ts';
import type { AuditEvent } from '../../../model/audit/audit-event.ts';
import type { RecordedAnswer } from '../../../model/guardrails/validator.ts';
import type { Decision, Violation } from '../../../model/policy/decision.ts';
import type { AuditSettings } from '../../../model/snapshot/snapshot.ts';
import { Redaction } from './redaction.ts';

interface ValidatedRequest {
  readonly request: object;
  readonly validatorAnswers?: readonly RecordedAnswer[] | undefined;
}

/**
 * Adds the validators' answers to a decision's redacted record. Their text may quote or reword the
 * request, so it is kept only if the record holds the full request.
 */
export function withValidatorAnswers(
  event: AuditEvent,
  { request, validatorAnswers = [] }: ValidatedRequest,
  { redact }: AuditSettings,
): AuditEvent {
  if (validatorAnswers.length === 0) return event;
  const hasFullRequest = event.payload.request === request;
  const answers = validatorAnswers.map((answer) => {
    if ('error' in answer) return answer;
    if (!hasFullRequest) return { ...withoutValidatorText(answer), withheld: true };
    const { reason, metadata } = answer;
    const validatorText = { reason, metadata } as JsonObject;
    return {
      ...answer,
      ...(new Redaction(redact, [validatorText]).apply(validatorText, []) as JsonObject),
    };
  });
  const decision = event.payload.decision as Decision;
  const bare = (one: Violation): object => (one.validator ? withoutValidatorText(one) : one);
  const violations = decision.violations.map(bare);
  const kept = { ...decision, violations, shadow: decision.shadow?.map(bare) };
  const payload = { ...event.payload, decision: kept, validatorAnswers: answers };
  return { ...event, payload: payload as JsonObject };
}

export function withoutValidatorText(
  answer: Pick<Violation, 'validator' | 'reason' | 'metadata' | 'ruleGroups'>,
): object {
  const { reason, metadata, ruleGroups, ...rest } = answer;
  const groups = ruleGroups?.map((group) => ({
    ...group,
    rules: group.rules.map(({ matchedText, ...rule }) => rule),
  }));
  return { ...rest, ruleGroups: groups };
}
