import { createHmac } from 'node:crypto';
import { stringifyExactJson } from '../../base/exact-json.ts';
import { isObject, type JsonObject } from '../../base/json.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { DEFAULT_HEADER_PREFIX } from '../../model/guardrails/validator.ts';
import type { ValidatorOutcome } from '../../model/guardrails/validator-answer.ts';
import type { ValidatorProtocol } from './protocol.ts';

const DECISIONS = ['allow', 'deny', 'require_approval'] as const;

export const httpValidator: ValidatorProtocol = {
  request({ id, timeMs, validator, subject, secrets }) {
    const timestamp = formatTimestamp(timeMs);
    const body = stringifyExactJson({
      organizationId: subject.orgId ?? '',
      agentId: subject.agentId ?? '',
      agentName: subject.agentName ?? '',
      environment: subject.environment ?? '',
      input: subject.input ?? '',
      ...((subject.phase ?? 'pre') !== 'pre' && { output: subject.output ?? '' }),
      tools: subject.tools ?? [],
      tool: subject.tool,
      model: subject.model || undefined,
      sessionId: subject.sessionId || undefined,
      metadata: subject.metadata ?? {},
      estimatedCost: subject.cost ?? 0,
      timestamp,
    });
    const { headerPrefix: prefix = DEFAULT_HEADER_PREFIX, signingSecret = '' } = validator;
    const hmac = createHmac('sha256', secrets.get(signingSecret).reveal());
    const headers = {
      [`${prefix}-Signature`]: `sha256=${hmac.update(body).digest('hex')}`,
      [`${prefix}-Timestamp`]: timestamp,
      [`${prefix}-Validator-Id`]: validator.name,
      [`${prefix}-Delivery-Id`]: id,
    };
    return { url: validator.url, headers, body };
  },

  read: (answer) => ({ outcome: outcomeOf(answer) }),
};

/** Many languages write null for a field that has no value. */
function outcomeOf({ decision, reason = null, metadata = null }: JsonObject): ValidatorOutcome {
  const known = DECISIONS.find((one) => one === decision);
  if (!known) return { error: `the answer's decision is not one of ${DECISIONS.join(', ')}` };
  if (reason !== null && typeof reason !== 'string') {
    return { error: "the answer's reason is not text" };
  }
  if (metadata !== null && !isObject(metadata)) {
    return { error: "the answer's metadata is not an object" };
  }
  return {
    decision: known,
    ...(reason && { reason }),
    ...(metadata && { metadata: metadata as JsonObject }),
  };
}
