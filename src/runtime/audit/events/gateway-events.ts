import type { Json, JsonObject } from '../../../base/json.ts';
import { findPiiValues } from '../../../engine/masking/find-values.ts';
import type { Actor, AuditEvent } from '../../../model/audit/audit-event.ts';
import type { GatewayCall, GatewayRecord } from '../../../model/gateway/gateway.ts';
import type { RecordedAnswer } from '../../../model/guardrails/validator.ts';
import { isAffected } from '../../../model/policy/reads.ts';
import type { SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { Redaction } from './redaction.ts';
import { type HidesPath, hiddenPathsOf, withStorableMessages } from './storable-messages.ts';
import { withValidatorAnswers } from './validator-answers.ts';

export interface GatewayCallToRecord {
  /**
   * `decision.gateway_answer` records what `post` and `error` policies found, after the request's
   * own record was written.
   */
  readonly action: 'decision.gateway' | 'decision.gateway_answer';
  readonly call: GatewayCall;
  readonly record: GatewayRecord;
  readonly actor: Actor;
  readonly validatorAnswers: readonly RecordedAnswer[];
  readonly traceId: string | undefined;
}

/** The consumer, subscription and route are recorded even when the request is not. */
export function gatewayEvents(
  toRecord: GatewayCallToRecord,
  content: SnapshotContent,
): AuditEvent[] {
  const { action, call, record, actor, traceId, validatorAnswers } = toRecord;
  const { decision, snapshot } = record;
  const { audit } = content.settings;
  const payload = {
    ...record,
    ...(audit.storePayload ? redactRequest(record, content) : NOTHING_STORED),
    decision: withStorableMessages(decision, content, hiddenPathsIn(record, content)),
    consumer: call.consumer,
    subscription: call.subscription,
    route: call.route ?? null,
    ...(traceId && { traceId }),
  } as unknown as JsonObject;
  const { id: entityId, outcome, skippedByChain: skipped } = decision;
  const bare = { action, entityType: 'decision', entityId, actor, outcome, payload } as const;
  // A gateway record never holds all that a validator saw, so the validator's text is always
  // withheld.
  const event = withValidatorAnswers(bare, { request: call, validatorAnswers }, audit);
  if (skipped.length === 0 || action !== 'decision.gateway') return [event];
  const skip = { outcome: 'skipped', payload: { snapshot, skipped } };
  return [event, { ...event, action: 'policy.chain.skipped', ...skip }];
}

/** Bodies and credentials are hidden whatever the settings say. */
function hiddenPathsIn(
  { request, unrecorded }: GatewayRecord,
  content: SnapshotContent,
): HidesPath {
  const hides = hiddenPathsOf(content, [request]);
  return (path) => {
    if (path[0] === 'consumer') return false;
    if (path[0] === 'response' && !request?.response) return true;
    if (unrecorded.some((part) => isAffected({ path }, part))) return true;
    // A record has the fields of the request at its top, beside `response` and `error`.
    return hides(path[0] === 'request' ? path.slice(1) : path);
  };
}

const NOTHING_STORED = { payloadStored: false, request: null, unrecorded: [] };

function redactRequest({ request }: GatewayRecord, content: SnapshotContent): JsonObject {
  const redaction = new Redaction(content.settings.audit.redact, [request]);
  const redacted = redaction.apply(request as unknown as Json, ['request']);
  const pii = findPiiValues(content, 'gateway', { request, response: request?.response });
  return {
    request: pii ? pii.maskJson(redacted, ['request']) : redacted,
    redacted: [...new Set([...redaction.paths, ...(pii?.paths ?? [])])],
  };
}
