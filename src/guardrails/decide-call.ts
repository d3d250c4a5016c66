// Decides one agent call on a node: asks the engine, stores an approval if the call needs one, and
// records the decision. `POST /v1/enforce`, the proxies and the hooks all come through here.

import { type Awaitable, andThen } from '../base/awaitable.ts';
import type { Clock } from '../base/clock.ts';
import { isObject } from '../base/json.ts';
import type { FoundValues } from '../detectors/pii/found-values.ts';
import { findPiiValues } from '../engine/masking/find-values.ts';
import { answerOrRefund } from '../engine/refund.ts';
import type { Counters } from '../engine/state/counters.ts';
import { assertEnforceRequest } from '../engine/validate-request.ts';
import type { Actor } from '../model/audit/audit-event.ts';
import type { TraceContext } from '../model/audit/trace-context.ts';
import { LIMITS } from '../model/limits.ts';
import type { Decision } from '../model/policy/decision.ts';
import type { EnforceRequest } from '../model/policy/request.ts';
import type { SnapshotContent } from '../model/snapshot/snapshot.ts';
import { type DecisionToRecord, recordDecision } from '../runtime/audit/events/decision-events.ts';
import type { Trail } from '../runtime/audit/trail.ts';
import { shownNames } from '../runtime/insights/shown-names.ts';
import type { Metrics } from '../runtime/metrics/metrics.ts';
import type { CallNames } from '../runtime/metrics/observer.ts';
import type { PreparedEngine } from '../runtime/snapshots/prepare.ts';
import type { Store } from '../runtime/store/store.ts';
import type { Approvals } from './approvals/approvals.ts';
import { callDigest } from './approvals/call-digest.ts';
import { holdCallForApproval } from './approvals/enforce-approval.ts';
import type { CallAttempt } from './approvals/retries.ts';
import { askingPolicies } from './approvals/retry-decision.ts';
import { countCall, countOwnCost, hasOwnCost } from './count-call.ts';
import type { Validators } from './validators/validators.ts';

/** To search this many characters for copies takes a few milliseconds. */
const SEARCHED_WHOLE = 1024 * 1024;

export interface CallServices {
  readonly clock: Clock;
  readonly store: Store;
  readonly trail: Trail;
  readonly counters: Counters;
  readonly validators: Validators;
  readonly approvals: Approvals;
  readonly metrics: Metrics;
  readonly onError: (error: unknown) => void;
}

export interface CallOptions {
  readonly engine: PreparedEngine;
  readonly actor: Actor;
  readonly trace: TraceContext | undefined;
  /** The key that the caller presented. A `--dev` node has none. */
  readonly callerKey: () => string | undefined;
  /** Once it has fired, the call redeems no approval. */
  readonly signal?: AbortSignal | undefined;
  /** For a proxy or a hook, whose texts may be far too long to keep whole. */
  readonly shortensTexts?: boolean;
  readonly explain?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
}

/** It validates `request`, and makes no promise unless something has to be waited for. */
export function decideCall(
  services: CallServices,
  request: EnforceRequest,
  options: CallOptions,
): Awaitable<Decision> {
  const { content } = options.engine.snapshot;
  if (mayBeRetry(request, content)) return decideReusable(services, request, options);
  const startedAt = performance.now();
  const { deciding, toRecord } = attemptCall(services, request, options, services.counters);
  return answerOrRefund(deciding, (decision) => {
    if (options.dryRun) return decision;
    const evaluationMs = performance.now() - startedAt;
    const isKept =
      decision.decision === 'require_approval' || content.settings.audit.decisions !== 'off';
    const decided = isKept ? toRecord(decision) : undefined;
    const names = namesOf(request, decision, options, decided);
    const { decisions } = services.metrics;
    countCall(decisions, request, decision, names, evaluationMs);
    const answer = decided ? keepDecision(services, decided, content) : decision;
    if (!hasOwnCost(request)) return answer;
    return andThen(answer, (sent) => {
      countOwnCost(decisions, request, sent, names);
      return sent;
    });
  });
}

function keepDecision(
  services: CallServices,
  decided: DecisionToRecord,
  content: SnapshotContent,
): Awaitable<Decision> {
  if (decided.decision.decision !== 'require_approval')
    return recordDecision(services.trail, decided, content);
  return holdCallForApproval(services, decided, content).then((held) =>
    recordDecision(services.trail, { ...decided, decision: held }, content),
  );
}

/** Personal data is looked for only if there is a name to count, and no record has done so. */
function namesOf(
  request: EnforceRequest,
  decision: Decision,
  options: CallOptions,
  decided?: DecisionToRecord,
): CallNames {
  const caller = options.actor.id;
  if (!request.orgId && !request.cost) return { caller, tenant: '', agent: '', model: '' };
  const pii = decided ? decided.pii : piiValuesOf(request, decision, options);
  return shownNames({ request, decision, caller, pii }, options.engine.snapshot.content);
}

/** Where no policy can ask for an approval, a call pays for no digest and no query. */
function mayBeRetry(request: EnforceRequest, content: SnapshotContent): boolean {
  if (!isObject(request) || request.reuseApproval !== true) return false;
  return askingPolicies(content).some(({ phase }) => phase === (request.phase ?? 'pre'));
}

async function decideReusable(
  services: CallServices,
  request: EnforceRequest,
  options: CallOptions,
): Promise<Decision> {
  const { engine, actor, callerKey, dryRun, signal } = options;
  const startedAt = performance.now();
  assertEnforceRequest(request);
  const decision = await services.approvals.retries.decide({
    digest: callDigest(request, actor, callerKey()),
    content: engine.snapshot.content,
    dryRun,
    signal,
    attempt: (counters) => attemptCall(services, request, options, counters),
  });
  if (dryRun) return decision;
  const { decisions } = services.metrics;
  const evaluationMs = performance.now() - startedAt;
  const names = namesOf(request, decision, options);
  countCall(decisions, request, decision, names, evaluationMs);
  if (hasOwnCost(request)) countOwnCost(decisions, request, decision, names);
  return decision;
}

function attemptCall(
  services: CallServices,
  request: EnforceRequest,
  options: CallOptions,
  counters: Counters,
): CallAttempt {
  const { engine, actor, trace, explain, dryRun, shortensTexts } = options;
  const { onError } = services;
  const timeMs = services.clock();
  const validators = services.validators.portFor({ engine, actor, trace });
  return {
    deciding: engine.enforce(request, { explain, dryRun, timeMs, counters, validators, onError }),
    toRecord: (decision) => ({
      request,
      decision,
      timeMs,
      pii: piiValuesOf(request, decision, options),
      actor,
      traceId: trace?.traceId,
      shortensTexts,
      validatorAnswers: validators.answers,
    }),
  };
}

/** A record keeps only the end of a proxy's long text, so the rest is not searched for copies. */
function piiValuesOf(
  request: EnforceRequest,
  decision: Decision,
  { engine, shortensTexts }: CallOptions,
): FoundValues | undefined {
  const values = findPiiValues(engine.snapshot.content, 'enforce', request);
  if (!values || !shortensTexts) return values;
  for (const text of [request.input, request.output, decision.input, decision.output]) {
    if (text && text.length > SEARCHED_WHOLE) values.needOnlyEnd(text, LIMITS.recordedTextBytes);
  }
  return values;
}
