import { randomUUID } from 'node:crypto';
import { compareText } from '../../base/compare-text.ts';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import type { DispatchAction, EventOrder } from '../../model/notifications/dispatch.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { Trail } from '../../runtime/audit/trail.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import { addressOf, type EventRow, recordOf } from './rows.ts';

export interface EventOpening {
  /** A ruling fits. */
  readonly ruling: { readonly action: DispatchAction; readonly events: readonly EventOrder[] };
  /** Of the snapshot that ruled. */
  readonly content: SnapshotContent;
  readonly actor: Actor;
  readonly trail: Trail;
  readonly now: number;
}

/** Opens the events of a ruling. One that is open already counts the repeat and keeps its state. */
export async function openEvents(tx: Transaction, opening: EventOpening): Promise<void> {
  const { ruling, trail, actor, now } = opening;
  const rows = new Map(
    ruling.events.map((order) => newRow(order, opening)).map((row) => [row.open_slot, row]),
  );
  // In one order everywhere, so that two transactions cannot wait for each other.
  for (const row of [...rows.values()].sort((a, b) => compareText(a.open_slot, b.open_slot))) {
    const { id } = await tx
      .insertInto('events')
      .values(row)
      .onConflict((conflict) =>
        conflict
          .column('open_slot')
          .doUpdateSet((eb) => ({ count: eb('events.count', '+', 1), updated_at: now })),
      )
      .returning('id')
      .executeTakeFirstOrThrow();
    if (id !== row.id) continue;
    await trail.recordIn(tx, recordOf('event.opened', row, actor, { policy: row.policy }));
  }
}

function newRow(order: EventOrder, opening: EventOpening): EventRow & { open_slot: string } {
  const { ruling, content, now } = opening;
  const machine = content.stateMachines.find(({ name }) => name === order.stateMachine);
  if (!machine) throw new Error(`the snapshot has no StateMachine named ${order.stateMachine}`);
  const { tenant, namespace, id } = ruling.action;
  const address = addressOf({ tenant, namespace, key: order.key });
  return {
    id: randomUUID(),
    tenant,
    tenant_hash: hashOfTenant(tenant),
    namespace,
    key: order.key,
    address,
    state_machine: machine.name,
    open_slot: `${address}:${machine.name}`,
    definition: JSON.stringify(machine),
    state: machine.initial,
    count: 1,
    policy: order.policy,
    dispatch_id: id,
    created_at: now,
    updated_at: now,
    ended_at: null,
  };
}
