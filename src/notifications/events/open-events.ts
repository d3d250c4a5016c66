import { randomUUID } from 'node:crypto';
import { compareText } from '../../base/compare-text.ts';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { EventInstruction } from '../../model/notifications/dispatch.ts';
import type { Trail } from '../../runtime/audit/trail.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { RuledDispatch } from '../ruled-dispatch.ts';
import { addressOf, type EventRow, eventRecordOf } from './rows.ts';

/** Opens the events of a ruling. One that is open already counts the repeat and keeps its state. */
export async function openEvents(
  tx: Transaction,
  trail: Trail,
  ruled: RuledDispatch,
): Promise<void> {
  const { ruling, actor, timeMs: now } = ruled;
  const rows = new Map(
    ruling.events.map((order) => newRow(order, ruled)).map((row) => [row.open_slot, row]),
  );
  // Always lock in the same order, so that two transactions cannot deadlock.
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
    await trail.recordIn(tx, eventRecordOf('event.opened', row, actor, { policy: row.policy }));
  }
}

function newRow(order: EventInstruction, ruled: RuledDispatch): EventRow & { open_slot: string } {
  const { ruling, engine, timeMs: now } = ruled;
  const { content } = engine.snapshot;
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
