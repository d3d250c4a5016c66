import { millisecondsOf } from '../../base/duration.ts';
import { parseExactJson, stringifyExactJson } from '../../base/exact-json.ts';
import type { JsonObject } from '../../base/json.ts';
import type { FoundValues } from '../../detectors/pii/found-values.ts';
import {
  decisionOfRun,
  type ModerationRun,
  type ModerationStep,
  moderationOf,
} from '../../engine/moderation/run.ts';
import type { Actor, AuditEvent } from '../../model/audit/audit-event.ts';
import { DEFAULT_APPROVAL_TIMEOUT } from '../../model/guardrails/approval.ts';
import type { CompiledPolicy, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { decisionEvents } from '../../runtime/audit/events/decision-events.ts';
import { maskFindings } from '../../runtime/audit/events/mask-findings.ts';
import { hiddenPathsOf, storableViolation } from '../../runtime/audit/events/storable-messages.ts';
import { withValidatorAnswers } from '../../runtime/audit/events/validator-answers.ts';
import { shownNames } from '../../runtime/insights/shown-names.ts';
import type { DecisionOrigin } from '../../runtime/metrics/observer.ts';
import type { NewApproval } from '../approvals/rows.ts';
import { stoppingPolicyOf } from './moderation-metrics.ts';
import type { ModerationProgress } from './rows.ts';

/** The content goes by `input`, the name that policies, redaction and replay know it by. */
function requestOf({ request: { content, ...rest } }: ModerationRun): JsonObject {
  return { ...rest, input: content };
}

/** Masks the request for its audit record at the start, while the original text still exists. */
export function initialProgress(
  run: ModerationRun,
  actor: Actor,
  pii: FoundValues | undefined,
): ModerationProgress {
  if (!pii) return { run, actor, answers: [] };
  const shown = maskFindings({ request: requestOf(run), decision: decisionOfRun(run), actor }, pii);
  const masked = { request: shown.request, paths: pii.paths };
  return { run, actor: shown.actor, answers: [], masked };
}

/** If Settings redacts `content`, redacts `input` too: it is the same text. */
function withContentAsInput(content: SnapshotContent): SnapshotContent {
  const { audit } = content.settings;
  if (!audit.redact.fields.some((field) => field.toLowerCase() === 'content')) return content;
  const redact = { ...audit.redact, fields: [...audit.redact.fields, 'input'] };
  return { ...content, settings: { ...content.settings, audit: { ...audit, redact } } };
}

/** A run is stored and sent on, so its last step loses a message that reads what is hidden. */
export function withStorableMessage(run: ModerationRun, content: SnapshotContent): ModerationRun {
  const last = run.turns.at(-1);
  if (!last?.violation) return run;
  const hides = hiddenPathsOf(withContentAsInput(content), [requestOf(run), run.changed]);
  const violation = storableViolation(last.violation, content, hides);
  const outcome = { ...last.outcome, message: violation.message };
  return { ...run, turns: run.turns.with(-1, { ...last, violation, outcome }) };
}

function isTenantMasked({ run, masked }: ModerationProgress): boolean {
  return masked !== undefined && masked.request.orgId !== run.request.orgId;
}

/** What a run that has ended is counted under. */
export function originOfRun(
  progress: ModerationProgress,
  content: SnapshotContent,
): DecisionOrigin {
  const { run, actor } = progress;
  const call = {
    request: requestOf(run),
    decision: decisionOfRun(run),
    caller: actor.id,
    pii: undefined,
  };
  const tenant = isTenantMasked(progress)
    ? ''
    : shownNames(call, withContentAsInput(content)).tenant;
  const stoppedBy = stoppingPolicyOf(run);
  return { entry: 'moderate', caller: actor.id, tenant, run: { chain: run.chain, stoppedBy } };
}

/** The records of a run that has ended, redacted and masked. */
export function moderationEvents(
  progress: ModerationProgress,
  content: SnapshotContent,
): AuditEvent[] {
  const { run, actor, trace, answers, masked } = progress;
  const settings = withContentAsInput(content).settings.audit;
  if (settings.decisions === 'off') return [];
  const decided = {
    request: masked?.request ?? requestOf(run),
    decision: { ...decisionOfRun(run), ...(masked && { input: undefined, metadata: undefined }) },
    timeMs: run.timeMs,
    actor,
    traceId: trace?.traceId,
  };
  const [first, ...others] = decisionEvents(decided, settings).map((event) =>
    isTenantMasked(progress) ? { ...event, tenant: undefined } : event,
  ) as [AuditEvent, ...AuditEvent[]];
  // A validator's answer could reveal what was masked in the request.
  const asked = { request: masked ? run.request : decided.request, validatorAnswers: answers };
  const { payload: answered } = withValidatorAnswers(first, asked, settings);
  const hidden = [...(first.payload.redacted as string[]), ...(masked?.paths ?? [])];
  const redacted = settings.storePayload ? [...new Set(hidden)] : [];
  const payload = { ...answered, redacted, moderation: resultSummary(run) };
  return [{ ...first, action: 'decision.moderate', payload }, ...others];
}

/** Nothing in it came from the caller or a validator. */
function resultSummary(run: ModerationRun): JsonObject {
  const { result, chain, policies } = moderationOf(run);
  const ends = policies.map(({ policy, result, review }) => ({ policy, result, review }));
  return parseExactJson(stringifyExactJson({ result, chain, policies: ends }));
}

/** What the approver of a paused run is shown. */
export function approvalFor(
  progress: ModerationProgress,
  { name, action, reviewTimeout }: CompiledPolicy,
  content: SnapshotContent,
): NewApproval {
  const { run, actor, masked } = progress;
  const timeout =
    reviewTimeout || ('timeout' in action && action.timeout) || DEFAULT_APPROVAL_TIMEOUT;
  const { violation } = run.turns.at(-1) as ModerationStep;
  return {
    kind: 'moderate',
    subjectId: run.id,
    tenant: run.request.orgId || undefined,
    hidesTenant: isTenantMasked(progress),
    actor,
    timeoutMs: millisecondsOf(timeout),
    policies: [name],
    request: masked?.request ?? requestOf(run),
    violations: [violation as JsonObject],
    content: withContentAsInput(content),
  };
}
