import { randomUUID } from 'node:crypto';
import { stringifyExactJson } from '../../base/exact-json.ts';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import {
  type DispatchAction,
  goesAhead,
  type RulingSummary,
  summarizeRuling,
} from '../../model/notifications/dispatch.ts';
import {
  ActionPrivacy,
  dispatchEvents,
  storableDecision,
} from '../../runtime/audit/events/dispatch-events.ts';
import type { RuledDispatch } from '../ruled-dispatch.ts';
import { delayOf } from '../sending/delays.ts';
import { incidentOf } from '../sending/incident.ts';
import { logRecordOf, logReportOf } from '../sending/log-sends.ts';
import type { NewDelivery, OutgoingMessage } from '../sending/outgoing.ts';
import { isSentAtOnce } from './answers.ts';
import type { DispatchCommit } from './commits.ts';
import type { DispatchEvaluation } from './decide.ts';

/** A larger dispatch gets its own transaction, which bounds the size of a shared one. */
const MAX_SHARED_CHARACTERS = 16 * 1024;

const HOLDING_ACTIONS = ['require_approval', 'delay'];

/** A dispatch that is ready to commit. */
export interface PreparedDispatch extends RuledDispatch, DispatchCommit {
  /** Empty if the audit trail would not show it. */
  readonly shownTenant: string;
  readonly summary: RulingSummary;
  /** Its message goes through the outbox, at once or later. A message to a log does not. */
  readonly needsQueue: boolean;
}

/** An id that the caller chose is unique only within its tenant, and only while it is kept. */
function outgoingOf(
  { ruling, actor, trace, noFallback }: Omit<RuledDispatch, 'action'>,
  action: DispatchAction,
  fingerprint: string | undefined,
): OutgoingMessage {
  const suffix = fingerprint === undefined ? '' : `_${randomUUID().slice(-12)}`;
  const unrendered = action.template === undefined ? undefined : ruling.action.payload;
  return { idempotencyKey: action.id + suffix, action, unrendered, actor, trace, noFallback };
}

export function deliveryOf(prepared: PreparedDispatch): NewDelivery {
  const { ruling, action, stored } = prepared;
  const { id, claims } = ruling;
  return {
    ...outgoingOf(prepared, action, stored.fingerprint),
    claims,
    dispatchIds: [id],
    delay: delayOf(prepared),
  };
}

/** Whether it has more to store than its answer, dedup keys, audit records and a log message. */
export function hasOwnWork({ ruling, needsQueue }: PreparedDispatch): boolean {
  return needsQueue || ruling.events.length > 0;
}

export function isLarge({ ruling: { received }, action }: PreparedDispatch): boolean {
  const changed = action.payload === received.payload ? null : action.payload;
  const { length } = stringifyExactJson([received.payload, received.metadata, changed]);
  return length > MAX_SHARED_CHARACTERS;
}

/** Even a log gets a message late if a policy has held back an earlier one about its incident. */
function mayHaveToWait(action: DispatchAction, { engine }: DispatchEvaluation): boolean {
  return (
    incidentOf(action) !== undefined &&
    engine.snapshot.content.policies.some(
      ({ action: { type }, appliesTo }) =>
        HOLDING_ACTIONS.includes(type) && appliesTo.includes('dispatch'),
    )
  );
}

/** Builds the stored answer and the audit records, redacted. It writes nothing. */
export function prepareCommit(
  evaluation: DispatchEvaluation,
  action: DispatchAction,
  fingerprint: string | undefined,
): PreparedDispatch {
  const { ruling, engine, claims, timeMs, actor, trace, validatorAnswers } = evaluation;
  const summary = summarizeRuling(ruling);
  const privacy = new ActionPrivacy(engine.snapshot.content, ruling.received);
  const mayGoToLog =
    isSentAtOnce(ruling) && action.attachments.length === 0 && !mayHaveToWait(action, evaluation);
  const report = mayGoToLog ? logReportOf(action, engine) : undefined;
  const traceId = trace?.traceId;
  const logSend = report && { report, message: outgoingOf(evaluation, action, fingerprint) };
  return {
    id: ruling.id,
    tenantHash: hashOfTenant(action.tenant),
    shownTenant: privacy.shownTenant,
    ruling,
    action,
    engine,
    timeMs,
    actor,
    trace,
    noFallback: evaluation.noFallback,
    claims,
    summary,
    stored: { decided: storableDecision(summary, privacy), fingerprint, timeMs },
    needsQueue: goesAhead(ruling.outcome) && !logSend,
    isOpen: isSentAtOnce(ruling)
      ? !report
      : ['pending_approval', 'delayed'].includes(ruling.outcome),
    logSend,
    events(references) {
      const decision = references ? { ...summary, ...references } : summary;
      const events = dispatchEvents(
        { decision, timeMs, actor, validatorAnswers, traceId },
        privacy,
      );
      if (logSend) events.push(logRecordOf(logSend.message, engine, privacy));
      return events;
    },
  };
}
