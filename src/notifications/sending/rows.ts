import { randomUUID } from 'node:crypto';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { DeliveryReport } from '../../model/notifications/dispatch-answer.ts';
import type { PayloadCipher } from '../../runtime/outbound/payload-cipher.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Tables } from '../../runtime/store/tables.ts';
import type { Dependencies } from '../dependencies.ts';
import type { NewDelivery } from './outgoing.ts';
import { openJson, sealJson } from './stored-json.ts';

export type DeliveryRow = Tables['deliveries'];

const IDS_PER_UPDATE = 500;

/** Names a delivery's job, its hold on a snapshot, and the context of its sealed content. */
export const deliveryKeyOf = (id: string): string => `delivery:${id}`;

export function newDeliveryRow(
  { cipher, clock }: Dependencies<'cipher' | 'clock'>,
  delivery: NewDelivery,
  state: Pick<DeliveryRow, 'status' | 'snapshot_id' | 'order_key' | 'order_place' | 'no_fallback'>,
): DeliveryRow {
  const id = randomUUID();
  const content = sealJson(cipher, delivery, deliveryKeyOf(id));
  return {
    id,
    ...state,
    tenant_hash: hashOfTenant(delivery.action.tenant),
    provider: delivery.action.provider,
    failures: 0,
    bytes: Buffer.byteLength(content),
    since: Math.floor(clock()),
    letter: null,
    overtaken: 0,
    content,
  };
}

export function openDelivery({ id, content }: DeliveryRow, cipher: PayloadCipher): NewDelivery {
  return openJson(cipher, content, deliveryKeyOf(id));
}

export const reportContextOf = (tenantHash: string): string => `report:${tenantHash}`;

/** Stores a message's status on the dispatches that it came from. */
export async function writeReport(
  tx: Transaction,
  { cipher, clock }: Dependencies<'cipher' | 'clock'>,
  { action, dispatchIds = [] }: NewDelivery,
  report: DeliveryReport,
): Promise<void> {
  const tenantHash = hashOfTenant(action.tenant);
  const changes = {
    report: sealJson(cipher, report, reportContextOf(tenantHash)),
    ended_at:
      report.status === 'queued' || report.status === 'delayed' ? null : Math.floor(clock()),
  };
  for (let done = 0; done < dispatchIds.length; done += IDS_PER_UPDATE) {
    await tx
      .updateTable('dispatches')
      .set(changes)
      .where('id', 'in', dispatchIds.slice(done, done + IDS_PER_UPDATE))
      .where('tenant_hash', '=', tenantHash)
      .execute();
  }
}
