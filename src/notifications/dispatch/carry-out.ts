import { randomUUID } from 'node:crypto';
import type { Approvals } from '../../guardrails/approvals/approvals.ts';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { RecordedAnswer } from '../../model/guardrails/validator.ts';
import {
  goesAhead,
  type RuledOutcome,
  type RulingSummary,
  summaryOf,
} from '../../model/notifications/dispatch.ts';
import type {
  DispatchAnswer,
  DispatchReferences,
} from '../../model/notifications/dispatch-answer.ts';
import {
  ActionPrivacy,
  dispatchEvents,
  storableDecision,
} from '../../runtime/audit/dispatch-events.ts';
import type { PendingClaims } from '../../runtime/store/deferred-claims.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import { openEvents } from '../events/open-events.ts';
import { localRecordOf, localReportOf } from '../sending/local-sends.ts';
import type { Outbox, TryNow } from '../sending/outbox.ts';
import type { NewDelivery, Outgoing } from '../sending/outgoing.ts';
import type { Surroundings } from '../sending/surroundings.ts';
import { answerOf, isSentAtOnce } from './answers.ts';
import { holdForApproval } from './approval-hold.ts';
import type { Commits, Entry } from './commits.ts';
import type { Ruled, Start } from './start.ts';

/** A larger dispatch has a transaction to itself, which bounds the size of a shared one. */
const SHARED_CHARACTERS = 16 * 1024;

export interface Stages {
  readonly node: Surroundings;
  readonly commits: Commits;
  readonly outbox: Outbox;
  readonly approvals: Approvals;
  readonly starts: ReadonlyMap<RuledOutcome, Start>;
}

export interface Accepted extends Ruled {
  readonly claims: PendingClaims;
  readonly fingerprint: string | undefined;
  readonly validatorAnswers: readonly RecordedAnswer[];
}

/** An id that the caller chose is unique only within its tenant, and only while it is kept. */
function outgoingOf({ ruling, action, actor, trace, fingerprint }: Accepted): Outgoing {
  const suffix = fingerprint === undefined ? '' : `_${randomUUID().slice(-12)}`;
  const unrendered = action.template === undefined ? undefined : ruling.action.payload;
  return { idempotencyKey: action.id + suffix, action, unrendered, actor, trace };
}

function deliveryOf(accepted: Accepted): NewDelivery {
  const { id, claims } = accepted.ruling;
  return { ...outgoingOf(accepted), claims, dispatchIds: [id] };
}

function isLarge({ ruling: { received }, action }: Accepted): boolean {
  const changed = action.payload === received.payload ? null : action.payload;
  return JSON.stringify([received.payload, received.metadata, changed]).length > SHARED_CHARACTERS;
}

function entryOf(accepted: Accepted, summary: RulingSummary): Entry {
  const { ruling, action, engine, claims, fingerprint, timeMs, actor, trace } = accepted;
  const privacy = new ActionPrivacy(engine.snapshot.content, ruling.received);
  const isLocal = isSentAtOnce(ruling) && action.attachments.length === 0;
  const report = isLocal ? localReportOf(action, engine) : undefined;
  const { validatorAnswers } = accepted;
  const traceId = trace?.traceId;
  const local = report && { report, message: outgoingOf(accepted) };
  return {
    id: ruling.id,
    tenantHash: hashOfTenant(action.tenant),
    engine,
    claims,
    stored: { decided: storableDecision(summary, privacy), fingerprint, timeMs },
    isOpen: isSentAtOnce(ruling) ? !report : ruling.outcome === 'pending_approval',
    local,
    events(references) {
      const decision = references ? { ...summary, ...references } : summary;
      const events = dispatchEvents(
        { decision, timeMs, actor, validatorAnswers, traceId },
        privacy,
      );
      if (local) events.push(localRecordOf(local.message, engine, privacy));
      return events;
    },
  };
}

/** Commits what a ruling causes, then sends. Undefined if its id or a dedup key was taken first. */
export async function carryOut(
  stages: Stages,
  accepted: Accepted,
): Promise<DispatchAnswer | undefined> {
  const { commits, outbox } = stages;
  const { ruling, engine } = accepted;
  const summary = summaryOf(ruling);
  const entry = entryOf(accepted, summary);
  const startsWork = goesAhead(ruling.outcome) && !entry.local;
  if (!startsWork && ruling.events.length === 0) {
    const committing = isLarge(accepted) ? commits.commit(entry) : commits.commitShared(entry);
    return (await committing) ? answerOf(summary, entry.local?.report) : undefined;
  }
  if (startsWork) await outbox.depths.assertRoom(ruling.provider);
  let tryNow: TryNow | undefined;
  let references: DispatchReferences = {};
  const committed = await commits.commit(entry, async (tx) => {
    const { trail } = stages.node;
    const { content } = engine.snapshot;
    await openEvents(tx, { ruling, content, actor: accepted.actor, trail, now: accepted.timeMs });
    if (!isSentAtOnce(ruling)) references = await start(tx, stages, accepted);
    else if (startsWork) tryNow = await outbox.enqueueNow(tx, deliveryOf(accepted), engine);
    return references;
  });
  if (!committed) return undefined;
  return answerOf({ ...summary, ...references }, entry.local?.report ?? (await tryNow?.()));
}

function start(tx: Transaction, stages: Stages, accepted: Accepted): Promise<DispatchReferences> {
  const { outcome } = accepted.ruling;
  if (outcome === 'pending_approval') {
    return holdForApproval(tx, stages, accepted, deliveryOf(accepted));
  }
  const known = stages.starts.get(outcome);
  if (!known) throw new Error(`nothing carries out the outcome ${outcome}`);
  return known(tx, accepted);
}
