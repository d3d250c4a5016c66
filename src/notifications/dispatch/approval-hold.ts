import { millisecondsOf } from '../../base/duration.ts';
import type { JsonObject } from '../../base/json.ts';
import type { Approvals, OnEnd } from '../../guardrails/approvals/approvals.ts';
import { DEFAULT_APPROVAL_TIMEOUT } from '../../model/guardrails/approval.ts';
import { describeAction } from '../../model/notifications/dispatch.ts';
import type { DispatchReferences } from '../../model/notifications/dispatch-answer.ts';
import { ActionPrivacy, storableDecision } from '../../runtime/audit/events/dispatch-events.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Dependencies } from '../dependencies.ts';
import type { RuledDispatch } from '../ruled-dispatch.ts';
import type { Outbox } from '../sending/outbox.ts';
import type { NewDelivery } from '../sending/outgoing.ts';
import { openDelivery, writeReport } from '../sending/rows.ts';

/** Stores the whole message until its approval ends. The approver sees it masked and redacted. */
export async function holdForApproval(
  tx: Transaction,
  approvals: Approvals,
  outbox: Outbox,
  { ruling, action, engine, actor }: RuledDispatch,
  delivery: NewDelivery,
): Promise<DispatchReferences> {
  const { content } = engine.snapshot;
  const row = await outbox.store(tx, delivery, engine, 'held');
  const privacy = new ActionPrivacy(content, ruling.received);
  const shown = privacy.hide(describeAction(action));
  const { ticket } = await approvals.create(tx, {
    kind: 'dispatch',
    subjectId: shown.id,
    tenant: action.tenant,
    hidesTenant: shown.tenant !== action.tenant,
    actor: privacy.hideActor(actor),
    timeoutMs: millisecondsOf(ruling.approval?.timeout ?? DEFAULT_APPROVAL_TIMEOUT),
    policies: ruling.policy === null ? [] : [ruling.policy],
    request: shown as unknown as JsonObject,
    original: privacy.action,
    violations: storableDecision(ruling, privacy).violations as JsonObject[],
    state: row.id,
    content,
  });
  return { approval: ticket };
}

/** It runs in the transaction that ends the approval, so an approved message is queued once. */
export function sendIfApproved(deps: Dependencies<'cipher' | 'clock'>, outbox: Outbox): OnEnd {
  return async (tx, { status, state }) => {
    const id = String(state);
    const held = tx.selectFrom('deliveries').selectAll().where('id', '=', id);
    const row = await held.executeTakeFirstOrThrow();
    const delivery = openDelivery(row, deps.cipher);
    if (status !== 'approved') {
      await tx.deleteFrom('deliveries').where('id', '=', id).execute();
      await writeReport(tx, deps, delivery, { status, attempts: 0 });
      await outbox.abandon(tx, id, delivery);
      return outbox.startNext(tx, row);
    }
    const since = Math.floor(deps.clock());
    const isDelayed = since < (delivery.delay?.untilMs ?? 0);
    const next = { status: isDelayed ? 'delayed' : 'queued', since } as const;
    await tx.updateTable('deliveries').set(next).where('id', '=', id).execute();
    await writeReport(tx, deps, delivery, { status: 'queued', attempts: 0 });
    if (isDelayed) await outbox.delays.start(tx, { ...row, ...next }, delivery);
    else await outbox.schedule(tx, { ...row, ...next }, delivery);
  };
}
