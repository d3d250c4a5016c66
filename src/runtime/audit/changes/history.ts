// Records changes of configuration in the audit trail: each snapshot that a node applies or
// refuses, and each document that the snapshot adds, changes or removes.

import type { Clock } from '../../../base/clock.ts';
import { messageOf } from '../../../base/errors.ts';
import type { JsonObject } from '../../../base/json.ts';
import { shortDigest } from '../../../base/short-digest.ts';
import type { AuditEvent } from '../../../model/audit/audit-event.ts';
import type { Snapshot } from '../../../model/snapshot/snapshot.ts';
import { snapshotIdFor } from '../../../release/canary.ts';
import type { Log } from '../../log.ts';
import type { ProjectReload } from '../../snapshots/project-source.ts';
import type { ReleaseEvent } from '../../snapshots/release-event.ts';
import { TRAIL_LIMITS } from '../limits.ts';
import { appendToChain, lockChain } from '../write/chain.ts';
import { cycleEvents } from './cycles.ts';
import { type AppliedDocuments, type ChangeContext, recordDocuments } from './documents.ts';
import { lockMark, setMark } from './marks.ts';

export interface ChangeHistoryOptions extends ChangeContext {
  readonly clock: Clock;
  readonly log: Log;
  readonly running: () => Snapshot | undefined;
  /** Called when an applied snapshot has been recorded. */
  readonly onApplied: () => void;
}

interface Change {
  readonly events: readonly AuditEvent[];
  readonly outcome: 'applied' | 'refused';
  /** Identifies the change, even across a restart, so that it is recorded once. */
  readonly identity: string;
  readonly timeMs: number;
  documents?: AppliedDocuments | undefined;
}

/**
 * In a long outage, older snapshots are dropped. Their document changes are recorded with the next
 * one.
 */
const MAX_WAITING_SNAPSHOTS = 10;

/** Records what a node applies and refuses, in order, and keeps trying while the database is down. */
export class ChangeHistory {
  readonly #options: ChangeHistoryOptions;
  readonly #waiting: Change[] = [];
  #draining: Promise<void> | undefined;
  #retry: NodeJS.Timeout | undefined;
  #isFailing = false;

  constructor(options: ChangeHistoryOptions) {
    this.#options = options;
  }

  /** Call it when the event is emitted, while its snapshot is still the running one. */
  released(event: ReleaseEvent): void {
    // A failure to read any release from the registry is an outage, not a refusal.
    if (event.type === 'recovered' || (event.type === 'failed' && !event.release)) return;
    const outcome = event.type === 'applied' ? 'applied' : 'refused';
    const { release, origin } = event;
    const { commit = null, actor = null, justification = null } = release ?? {};
    const snapshotId = release && snapshotIdFor(release, this.#options.nodeId);
    const provenance = { snapshot: snapshotId, commit, actor, justification };
    const { channel = null, sequence = null, dirty = null, action, canary } = release ?? {};
    const details: JsonObject =
      event.type === 'applied'
        ? { keyId: event.keyId, previousSnapshot: event.previousSnapshotId }
        : { reason: event.message, fileDigest: event.fileDigest ?? null };
    const recorded = this.#event(outcome, {
      ...provenance,
      channel,
      sequence,
      dirty,
      origin,
      ...(action && { releaseAction: action }),
      ...(canary && { canary: { ...canary } }),
      ...details,
    });
    const identity = shortDigest([
      channel,
      sequence,
      snapshotId,
      details.reason ?? null,
      details.fileDigest ?? null,
    ]);
    // A node outside a canary must not record the canary's changes as reverted.
    const order = canary && canary.snapshotId !== snapshotId ? 0 : (sequence ?? 0);
    const place = { scope: `channel ${channel}`, sequence: order, provenance };
    this.#add(outcome, identity, [recorded], place);
  }

  /** Under `--dev`. */
  reloaded({ diagnostics, error, serving }: ProjectReload): void {
    const snapshot = error === undefined ? (serving?.id ?? null) : null;
    const provenance = { snapshot, commit: null, actor: null, justification: null };
    const outcome = error === undefined ? 'applied' : 'refused';
    const recorded = this.#event(outcome, {
      ...provenance,
      origin: 'project',
      ...(error && { reason: error }),
    });
    const events = [recorded, ...cycleEvents(diagnostics, recorded.actor, 'reload')];
    const identity = shortDigest([snapshot, ...events.map(({ payload }) => payload)]);
    this.#add(outcome, identity, events, {
      scope: `project ${this.#options.nodeId}`,
      sequence: 0,
      provenance,
    });
  }

  /** Tries once to record every waiting change. */
  async flush(): Promise<void> {
    clearTimeout(this.#retry);
    if (this.#waiting.length > 0) this.#draining ??= this.#drain();
    await this.#draining;
  }

  async close(): Promise<void> {
    await this.flush();
    clearTimeout(this.#retry);
    if (this.#waiting.length > 0)
      this.#options.log('audit_lost', { snapshots: this.#waiting.length });
  }

  #event(outcome: Change['outcome'], payload: JsonObject): AuditEvent {
    const { nodeId } = this.#options;
    const publisher = typeof payload.actor === 'string' && { id: payload.actor, type: 'publisher' };
    return {
      action: `snapshot.${outcome}`,
      entityType: 'snapshot',
      entityId: String(payload.snapshot ?? 'unknown'),
      actor: publisher || { id: nodeId, type: 'node' },
      outcome,
      payload,
    };
  }

  #add(
    outcome: Change['outcome'],
    identity: string,
    events: readonly AuditEvent[],
    place: Pick<AppliedDocuments, 'scope' | 'sequence' | 'provenance'>,
  ): void {
    const timeMs = this.#options.clock();
    const snapshot = outcome === 'applied' ? this.#options.running() : undefined;
    const { actor } = events[0] as AuditEvent;
    const documents = snapshot && { ...place, snapshot, actor, timeMs };
    this.#waiting.push({ outcome, identity, events, timeMs, documents });
    const held = this.#waiting.filter((change) => change.documents);
    for (const change of held.slice(0, -MAX_WAITING_SNAPSHOTS)) change.documents = undefined;
    void this.flush();
  }

  async #drain(): Promise<void> {
    try {
      for (let change = this.#waiting[0]; change; change = this.#waiting[0]) {
        await this.#recordOnce(change);
        if (change.documents) await recordDocuments(this.#options, change.documents);
        this.#waiting.shift();
        this.#isFailing = false;
        if (change.documents) this.#options.onApplied();
      }
    } catch (error) {
      if (!this.#isFailing) this.#options.log('audit_upkeep_failed', { error: messageOf(error) });
      this.#isFailing = true;
      this.#retry = setTimeout(() => void this.flush(), TRAIL_LIMITS.retryMs).unref();
    }
    this.#draining = undefined;
  }

  async #recordOnce({ outcome, identity, events, timeMs }: Change): Promise<void> {
    const { store, trail, nodeId } = this.#options;
    const written = await store.transaction(async (tx) => {
      const name = `snapshots ${nodeId}`;
      const last: Partial<Record<Change['outcome'], string>> = JSON.parse(
        (await lockMark(tx, name)) || '{}',
      );
      if (last[outcome] === identity) return 0;
      // After a new snapshot, the same refusal is recorded again.
      const kept = outcome === 'refused' ? last : {};
      await setMark(tx, name, JSON.stringify({ ...kept, [outcome]: identity }));
      await appendToChain(
        tx,
        await lockChain(tx, nodeId),
        events.map((event) => ({ event, timeMs })),
      );
      return events.length;
    });
    trail.writer.countWritten(written);
  }
}
