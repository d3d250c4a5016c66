// Content moderation: a durable run of policies that may call validators and pause for a review.
// The engine evaluates each policy. This folder stores the run, drives it by jobs and records it.

import { setTimeout as delay } from 'node:timers/promises';
import type { Clock } from '../../base/clock.ts';
import { isAhead } from '../../base/clock-step.ts';
import { HOUR_MS } from '../../base/duration.ts';
import { BylawError } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import {
  decisionOfRun,
  moderationOf,
  moderationStatusOf,
  withReview,
} from '../../engine/moderation/run.ts';
import type { Moderation } from '../../model/guardrails/moderation.ts';
import { LIMITS } from '../../model/limits.ts';
import type { Snapshot, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { Trail } from '../../runtime/audit/trail.ts';
import type { DecisionMetrics } from '../../runtime/metrics/decisions.ts';
import type { PayloadCipher } from '../../runtime/outbound/payload-cipher.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { StoredSnapshots } from '../../runtime/snapshots/stored-snapshots.ts';
import { hasRoom, Shares } from '../../runtime/store/fair-share.ts';
import type { Job, JobOutcome } from '../../runtime/store/jobs/job.ts';
import type { Jobs } from '../../runtime/store/jobs/jobs.ts';
import type { Store, Transaction } from '../../runtime/store/store.ts';
import type { Approvals, EndedApproval } from '../approvals/approvals.ts';
import type { Webhooks } from '../webhooks/webhooks.ts';
import { failedModeration, failureEvent, isPermanent, unreadableRun } from './give-up.ts';
import { listModerations, type ModerationPage, type ModerationQuery } from './listing.ts';
import { ModerationMetrics } from './moderation-metrics.ts';
import { approvalFor, initialProgress, moderationEvents, originOfRun } from './records.ts';
import { validatorRetryDelay } from './retry.ts';
import {
  assertRoom,
  type ModerationProgress,
  ModerationRows,
  moderationKey,
  sweepRuns,
  tenantHashOf,
} from './rows.ts';
import { type ModerationPorts, runNextPolicy, runPurePolicies } from './run-policies.ts';

export interface ModerationsOptions {
  readonly nodeId: string;
  readonly store: Store;
  readonly jobs: Jobs;
  readonly trail: Trail;
  readonly approvals: Approvals;
  readonly webhooks: Webhooks;
  readonly snapshots: StoredSnapshots;
  readonly cipher: PayloadCipher;
  readonly clock: Clock;
  readonly running: () => Snapshot | undefined;
  readonly outside: ModerationPorts;
  readonly decisions: DecisionMetrics;
}

const JOB_TYPE = 'moderation.turn';
const SWEEP_MS = HOUR_MS;
/** How soon a waiting caller hears of a run that another node has finished. */
const POLL_MS = 500;

/** If a run resumes with its review still pending, that review has expired. */
function withExpiredReview(progress: ModerationProgress): ModerationProgress {
  const review = progress.run.turns.at(-1)?.outcome.review;
  if (review?.status !== 'pending') return progress;
  return { ...progress, run: withReview(progress.run, 'expired', review.id) };
}

/** Each policy that updates a counter or calls a validator commits before the next one starts. */
export class Moderations {
  readonly metrics = new ModerationMetrics();
  readonly #options: ModerationsOptions;
  readonly #rows: ModerationRows;
  /** By run, since only the caller that submitted one can wait for it. */
  readonly #waiting = new Map<string, AbortController>();
  readonly #waitingShares = new Shares();

  constructor(options: ModerationsOptions) {
    const { jobs, approvals, store, clock, running } = options;
    this.#options = options;
    this.#rows = new ModerationRows(options.cipher);
    jobs.register(JOB_TYPE, (job, signal) => this.#runJob(job, signal));
    jobs.every('moderations.sweep', SWEEP_MS, (signal) =>
      sweepRuns({ store, content: running()?.content, signal }, clock()),
    );
    approvals.onEnd('moderate', (tx, approval) => this.#resumeAfterReview(tx, approval));
  }

  /** Resolves to the id once the run is durable. */
  async submit(
    request: unknown,
    engine: PreparedEngine,
    { actor, trace }: Pick<ModerationProgress, 'actor' | 'trace'>,
  ): Promise<string> {
    const { store, snapshots, clock, outside } = this.#options;
    const run = engine.moderator.begin(request, clock());
    const first = {
      ...initialProgress(run, actor, await engine.moderator.piiValuesOf(run)),
      trace,
    };
    const progress = await runPurePolicies(first, engine, outside);
    const status = moderationStatusOf(progress.run);
    const tenantHash = tenantHashOf(run.request.orgId);
    await store.transaction(async (tx) => {
      if (status !== 'completed') {
        await assertRoom(tx, tenantHash, 'running', LIMITS.runningModerations);
        await assertRoom(tx, tenantHash, 'paused', LIMITS.pausedModerations);
        await snapshots.hold(tx, moderationKey(run.id), engine.snapshot);
      }
      await this.#commit(tx, progress, engine);
      if (status === 'running') await this.#enqueue(tx, run.id, tenantHash);
    });
    this.metrics.started();
    return run.id;
  }

  async find(id: string, tenants?: readonly string[]): Promise<Moderation | undefined> {
    const row = await this.#rows.find(this.#options.store.db, id);
    return row && this.#rows.viewOf(row, tenants);
  }

  list(query: ModerationQuery): Promise<ModerationPage> {
    return listModerations(this.#options.store, this.#rows, query);
  }

  /** The run once it has ended or paused. Undefined if that takes too long, or too many wait. */
  async waitForResult(
    id: string,
    isWanted: () => boolean,
    tenant = '',
  ): Promise<Moderation | undefined> {
    const { clock } = this.#options;
    const mayWait = hasRoom(this.#waitingShares.of(tenant), LIMITS.moderationWaiters);
    const startedAt = clock();
    const deadline = startedAt + (mayWait ? LIMITS.moderationWaitMs : 0);
    this.#waitingShares.change(tenant, 1);
    try {
      for (;;) {
        const woken = new AbortController();
        this.#waiting.set(id, woken);
        // The run has been accepted, so a failed read must not look like a refusal.
        const found = await this.find(id).catch(() => undefined);
        if (found && found.status !== 'running') return found;
        if (clock() >= deadline || isAhead(startedAt, clock()) || !isWanted()) return undefined;
        await delay(POLL_MS, undefined, { signal: woken.signal }).catch(() => {});
      }
    } finally {
      this.#waiting.delete(id);
      this.#waitingShares.change(tenant, -1);
    }
  }

  #enqueue(tx: Transaction, id: string, tenantHash: string): Promise<unknown> {
    const job = { type: JOB_TYPE, id: moderationKey(id), payload: id, tenantHash };
    return this.#options.jobs.enqueue(tx, job);
  }

  async #runJob({ payload, attempt }: Job, signal: AbortSignal): Promise<JobOutcome | undefined> {
    const { store, snapshots, clock, outside } = this.#options;
    const row = await this.#rows.find(store.db, String(payload));
    if (row?.status !== 'running') return undefined;
    let before: ModerationProgress | undefined;
    let engine: PreparedEngine;
    try {
      before = withExpiredReview(this.#rows.progressOf(row));
      engine = await snapshots.engineOf(before.run.snapshot);
    } catch (error) {
      if (!isPermanent(error) || attempt < LIMITS.moderationAttempts) throw error;
      const held = await snapshots.heldBy(store.db, moderationKey(row.id));
      const run = before?.run ?? unreadableRun(row, held ?? '');
      return { write: (tx) => this.#giveUp(tx, failedModeration(run, error, clock())) };
    }
    const { after, passingFailure } = await runNextPolicy(before, engine, outside, clock());
    // A fault that the node's shutdown caused says nothing about the content, so the job retries.
    if (after.run.turns[before.run.turns.length]?.fault) signal.throwIfAborted();
    const delayMs = passingFailure && validatorRetryDelay(passingFailure, attempt);
    if (delayMs !== undefined) return { retryAt: clock() + delayMs };
    return {
      repeatAt: moderationStatusOf(after.run) === 'running' ? clock() : undefined,
      write: (tx) => this.#commit(tx, after, engine),
    };
  }

  async #commit(
    tx: Transaction,
    progress: ModerationProgress,
    engine: PreparedEngine,
  ): Promise<void> {
    const { run } = progress;
    const status = moderationStatusOf(run);
    if (status === 'running') {
      return this.#rows.saveProgress(tx, status, progress, this.#options.clock());
    }
    if (status === 'paused') await this.#pause(tx, progress, engine);
    else await this.#complete(tx, progress, engine.snapshot);
    tx.afterCommit(() => this.#waiting.get(run.id)?.abort());
  }

  async #pause(
    tx: Transaction,
    progress: ModerationProgress,
    engine: PreparedEngine,
  ): Promise<void> {
    const { approvals, clock } = this.#options;
    const { run } = progress;
    const policy = engine.moderator.policyNamed(run.names[run.turns.length - 1]);
    const wanted = approvalFor(progress, policy, engine.snapshot.content);
    const { ticket } = await approvals.create(tx, wanted);
    const paused = { ...progress, run: withReview(run, 'pending', ticket.id) };
    await this.#rows.saveProgress(tx, 'paused', paused, clock());
  }

  async #complete(
    tx: Transaction,
    progress: ModerationProgress,
    { content }: Snapshot,
  ): Promise<void> {
    const { trail, decisions, clock } = this.#options;
    const completedAt = formatTimestamp(clock());
    await this.#end(tx, { ...moderationOf(progress.run), completedAt }, content);
    tx.afterCommit(() => this.metrics.countStop(progress.run));
    for (const event of moderationEvents(progress, content))
      await trail.recordRedactedIn(tx, event);
    tx.afterCommit(() =>
      decisions.countModeration(decisionOfRun(progress.run), originOfRun(progress, content)),
    );
  }

  async #giveUp(tx: Transaction, failure: Moderation): Promise<void> {
    const { trail, nodeId, running } = this.#options;
    const content = running()?.content;
    // With no snapshot the webhooks are unknown, so the outcome would not reach them.
    if (!content) throw new BylawError('NO_SNAPSHOT', 'this node has no snapshot yet');
    await this.#end(tx, failure, content);
    await trail.recordIn(tx, failureEvent(failure, nodeId));
  }

  async #end(tx: Transaction, moderation: Moderation, content: SnapshotContent): Promise<void> {
    const { webhooks, snapshots, clock } = this.#options;
    const now = clock();
    await this.#rows.saveResult(tx, moderation, now);
    await snapshots.release(tx, moderationKey(moderation.id));
    const tenantHash = tenantHashOf(moderation.orgId);
    await webhooks.emit(tx, 'moderation.completed', moderation as JsonObject, content, tenantHash);
    const elapsedMs = now - Date.parse(moderation.createdAt);
    tx.afterCommit(() => this.metrics.completed(moderation, elapsedMs));
  }

  /** The rest is left to a job, since a snapshot cannot be loaded inside a transaction. */
  async #resumeAfterReview(
    tx: Transaction,
    { id, subjectId, status }: EndedApproval,
  ): Promise<void> {
    const row = await this.#rows.find(tx, subjectId);
    if (row?.status !== 'paused') return;
    const now = this.#options.clock();
    if (status === 'expired') {
      // An approval must expire even if its run can no longer be decrypted.
      await this.#rows.markRunning(tx, subjectId);
    } else {
      const progress = this.#rows.progressOf(row);
      const reviewed = { ...progress, run: withReview(progress.run, status, id) };
      await this.#rows.saveProgress(tx, 'running', reviewed, now);
    }
    await this.#enqueue(tx, subjectId, row.tenant_hash);
    tx.afterCommit(() => this.metrics.reviewTime.add(Math.max(now - row.changed_at, 0)));
  }
}
