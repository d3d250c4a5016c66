import { createHash } from 'node:crypto';
import type { JsonObject } from '../../base/json.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import type { Actor, AuditEvent } from '../../model/audit/audit-event.ts';
import { type CompiledStateMachine, movesFrom } from '../../model/schema/state-machine.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { EventRow } from '../../runtime/store/migrations/010-events.ts';

export type { EventRow };

export interface EventAddress {
  readonly tenant: string;
  readonly namespace: string;
  readonly key: string;
}

export interface TrackedEvent extends EventAddress {
  readonly id: string;
  readonly stateMachine: string;
  readonly state: string;
  readonly nextStates: readonly string[];
  readonly count: number;
  readonly policy: string;
  readonly dispatchId: string;
  readonly createdAt: string;
  readonly updatedAt: string;
  readonly endedAt?: string;
}

export function addressOf({ tenant, namespace, key }: EventAddress): string {
  return createHash('sha256')
    .update(JSON.stringify([tenant, namespace, key]))
    .digest('base64url');
}

/** The running snapshot's state machine, unless it has no transition out of the event's state. */
export function machineOf(row: EventRow, content: SnapshotContent): CompiledStateMachine {
  const running = content.stateMachines.find(({ name }) => name === row.state_machine);
  return running && movesFrom(running, row.state).length > 0 ? running : JSON.parse(row.definition);
}

export function trackedEventOf(row: EventRow, content: SnapshotContent): TrackedEvent {
  const { id, key, namespace, tenant, state, count, policy } = row;
  return {
    id,
    key,
    namespace,
    tenant,
    stateMachine: row.state_machine,
    state,
    nextStates: row.ended_at === null ? movesFrom(machineOf(row, content), state) : [],
    count,
    policy,
    dispatchId: row.dispatch_id,
    createdAt: formatTimestamp(row.created_at),
    updatedAt: formatTimestamp(row.updated_at),
    ...(row.ended_at !== null && { endedAt: formatTimestamp(row.ended_at) }),
  };
}

/** The key is left out: it is made of payload values, which Settings may redact. */
export function eventRecordOf(
  action: string,
  row: EventRow,
  actor: Actor,
  more: JsonObject,
): AuditEvent {
  const { id, tenant, namespace, state } = row;
  const payload = { stateMachine: row.state_machine, dispatchId: row.dispatch_id, ...more };
  const entity = { entityType: 'event', entityId: id };
  return { action, ...entity, actor, tenant, namespace, outcome: state, payload };
}
