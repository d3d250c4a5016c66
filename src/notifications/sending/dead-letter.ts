import type { JsonObject } from '../../base/json.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import type { DeliveryError } from '../../model/notifications/dispatch-answer.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { ActionPrivacy } from '../../runtime/audit/events/dispatch-events.ts';
import type { PayloadCipher } from '../../runtime/outbound/payload-cipher.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Dependencies } from '../dependencies.ts';
import type { NewDelivery } from './outgoing.ts';
import type { DeliveryRow } from './rows.ts';
import { openJson, sealJson } from './stored-json.ts';

/** A dead letter as the API lists it. The payload is left out, since it may be a credential. */
export interface DeadLetter {
  readonly id: string;
  readonly provider: string;
  readonly attempts: number;
  readonly failedAt: string;
  readonly dispatchId?: string;
  readonly namespace?: string;
  readonly tenant?: string;
  readonly actionType?: string;
  readonly error?: DeliveryError;
  /** This node lacks the key that encrypted it. */
  readonly unreadable?: true;
}

export interface UndeliveredMessage {
  readonly row: DeliveryRow;
  readonly delivery: NewDelivery;
  readonly content: SnapshotContent;
}

const contextOf = (id: string): string => `dead-letter:${id}`;

export async function deadLetter(
  tx: Transaction,
  deps: Dependencies<'trail' | 'cipher' | 'clock'>,
  failed: UndeliveredMessage & { readonly error: DeliveryError },
): Promise<void> {
  const { row, delivery, content, error } = failed;
  const { id, namespace, tenant, actionType } = delivery.action;
  const privacy = new ActionPrivacy(content, delivery.action);
  const shown = { ...privacy.hide({ dispatchId: id, namespace, tenant, actionType }), error };
  const letter = sealJson(deps.cipher, shown, contextOf(row.id));
  await tx
    .updateTable('deliveries')
    .set({ status: 'dead', failures: row.failures, since: Math.floor(deps.clock()), letter })
    .where('id', '=', row.id)
    .execute();
  const details = { attempts: row.failures, errorKind: error.kind };
  await auditDeadLetter(tx, deps, failed, { outcome: 'failed', actor: delivery.actor, details });
}

export function auditDeadLetter(
  tx: Transaction,
  { trail }: Dependencies<'trail'>,
  { row, delivery, content }: UndeliveredMessage,
  change: { outcome: 'failed' | 'resent' | 'discarded'; actor: Actor; details?: JsonObject },
): Promise<void> {
  const { outcome, actor, details } = change;
  const privacy = new ActionPrivacy(content, delivery.action);
  const dispatchId = privacy.hide(delivery.action.id);
  const payload = { provider: row.provider, dispatchId, ...details };
  const about = { action: `delivery.${outcome}`, entityType: 'delivery', entityId: row.id };
  return trail.recordRedactedIn(tx, privacy.event({ ...about, actor, outcome, payload }));
}

export function deadLetterOf(
  row: Pick<DeliveryRow, 'id' | 'provider' | 'failures' | 'since' | 'letter'>,
  cipher: PayloadCipher,
): DeadLetter {
  const { id, provider, failures: attempts, since, letter } = row;
  const known = { id, provider, attempts, failedAt: formatTimestamp(since) };
  try {
    return { ...known, ...openJson<object>(cipher, letter ?? '', contextOf(id)) };
  } catch {
    return { ...known, unreadable: true };
  }
}
