// Tracked events: things such as incidents that a `track` policy opens during a dispatch, and that
// callers then move through a StateMachine.

import type { Clock } from '../../base/clock.ts';
import { HOUR_MS } from '../../base/duration.ts';
import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import { movesFrom } from '../../model/schema/state-machine.ts';
import type { Snapshot, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { Trail } from '../../runtime/audit/trail.ts';
import { counter, type MetricFamily } from '../../runtime/metrics/family.ts';
import { LabelCounter } from '../../runtime/metrics/label-counter.ts';
import type { Jobs } from '../../runtime/store/jobs/jobs.ts';
import type { Store, Transaction } from '../../runtime/store/store.ts';
import { sweepEvents } from './queries.ts';
import { addressOf, type EventAddress, type EventRow, eventRecordOf, machineOf } from './rows.ts';

const SWEEP_MS = HOUR_MS;

export interface EventsOptions {
  readonly store: Store;
  readonly jobs: Jobs;
  readonly trail: Trail;
  readonly clock: Clock;
  readonly running: () => Snapshot | undefined;
}

export interface EventTransition extends EventAddress {
  readonly to: string;
  /** Needed only when the key is open in several state machines. */
  readonly stateMachine?: string | undefined;
}

/** Moves the events that `track` has opened, and removes them long after their end. */
export class Events {
  readonly #options: EventsOptions;
  readonly #transitions = new LabelCounter('state_machine');

  constructor(options: EventsOptions) {
    this.#options = options;
    const { store, jobs, clock, running } = options;
    jobs.every('events.sweep', SWEEP_MS, (signal) =>
      sweepEvents({ store, content: running()?.content, signal }, clock()),
    );
  }

  /** Concurrent transitions are applied in turn, each from the state that the previous one left. */
  transition(move: EventTransition, content: SnapshotContent, actor: Actor): Promise<EventRow> {
    const { store, trail, clock } = this.#options;
    return store.transaction(async (tx) => {
      const row = await lockOpenEvent(tx, move);
      const change = changeOf(row, move.to, content, clock());
      await tx.updateTable('events').set(change).where('id', '=', row.id).execute();
      const moved = { ...row, ...change };
      const states = { from: row.state, to: move.to };
      await trail.recordIn(tx, eventRecordOf('event.transitioned', moved, actor, states));
      tx.afterCommit(() => this.#transitions.add(row.state_machine));
      return moved;
    });
  }

  families(): MetricFamily[] {
    return [
      counter('bylaw_event_transitions_total', 'Moves of tracked events.', () =>
        this.#transitions.samples(),
      ),
    ];
  }
}

async function lockOpenEvent(tx: Transaction, move: EventTransition): Promise<EventRow> {
  const address = addressOf(move);
  const open = await tx
    .updateTable('events')
    .set({ address })
    .where('address', '=', address)
    .where('open_slot', 'is not', null)
    .$if(move.stateMachine !== undefined, (query) =>
      query.where('state_machine', '=', move.stateMachine ?? ''),
    )
    .returningAll()
    .execute();
  const [row, another] = open;
  if (!row) throw await whyNotOpen(tx, move);
  if (!another) return row;
  const names = open.map(({ state_machine }) => state_machine).sort();
  throw new BylawError('VALIDATION_ERROR', `${quote(move.key)} is open in several state machines`, {
    help: `set stateMachine to ${names.join(' or ')}`,
    fields: { stateMachine: 'is required for this key' },
  });
}

async function whyNotOpen(tx: Transaction, move: EventTransition): Promise<BylawError> {
  const { key, namespace, tenant, stateMachine } = move;
  let query = tx.selectFrom('events').select('state').where('address', '=', addressOf(move));
  query = query.where('ended_at', 'is not', null).orderBy('ended_at', 'desc').limit(1);
  if (stateMachine !== undefined) query = query.where('state_machine', '=', stateMachine);
  const ended = await query.executeTakeFirst();
  if (ended) {
    const message = `the event ${quote(key)} has ended in the final state ${quote(ended.state)}`;
    return new BylawError('CONFLICT', message, { help: 'another dispatch opens a new one' });
  }
  const place = `in the namespace ${quote(namespace)} of ${quote(tenant)}`;
  return new BylawError('NOT_FOUND', `there is no event ${quote(key)} ${place}`, {
    help: 'GET /v1/events lists them',
  });
}

function changeOf(
  row: EventRow,
  to: string,
  content: SnapshotContent,
  now: number,
): Partial<EventRow> {
  const machine = machineOf(row, content);
  const legal = movesFrom(machine, row.state);
  if (!legal.includes(to)) {
    const move = `from ${quote(row.state)} to ${quote(to)}`;
    throw new BylawError('CONFLICT', `the event ${quote(row.key)} cannot move ${move}`, {
      help: `it can move to ${legal.join(' or ')}`,
    });
  }
  const end = movesFrom(machine, to).length === 0 && { open_slot: null, ended_at: now };
  return { state: to, updated_at: now, definition: JSON.stringify(machine), ...end };
}
