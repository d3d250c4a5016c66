// Runs the workflows that dispatches start. `Workflows` stores runs and their jobs, `StepRunner`
// sends one step, and `WorkflowCursor` chooses the next.

import { randomUUID } from 'node:crypto';
import { millisecondsOf } from '../../base/duration.ts';
import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { releaseClaims } from '../../engine/dispatch/claims.ts';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import { LIMITS } from '../../model/limits.ts';
import type { DispatchAction } from '../../model/notifications/dispatch.ts';
import type { DispatchReferences } from '../../model/notifications/dispatch-answer.ts';
import type { WorkflowRun } from '../../model/notifications/workflow-run.ts';
import { ActionPrivacy } from '../../runtime/audit/events/dispatch-events.ts';
import { countersWithin } from '../../runtime/store/counters.ts';
import type { JobOutcome } from '../../runtime/store/jobs/job.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Dependencies } from '../dependencies.ts';
import type { RuledDispatch } from '../ruled-dispatch.ts';
import { delayOf } from '../sending/delays.ts';
import type { Sending } from '../sending/sending.ts';
import { ownerOf, workRecordOf } from '../work-table/owner.ts';
import { type WorkFilter, WorkTable } from '../work-table/work-table.ts';
import { type RunProgress, StepRunner } from './step-runner.ts';
import { endRun } from './workflow-cursor.ts';
import { WorkflowMetrics } from './workflow-metrics.ts';

const JOB_TYPE = 'workflow.step';

/** Names the run's job and its hold on a snapshot. */
const keyOf = (id: string): string => `workflow:${id}`;

interface WorkflowsDependencies
  extends Dependencies<'store' | 'jobs' | 'trail' | 'cipher' | 'snapshots' | 'clock' | 'running'> {
  readonly sending: Sending;
}

/** Durable runs. The result of each send commits with the job for the next. */
export class Workflows {
  readonly metrics = new WorkflowMetrics();
  readonly #deps: WorkflowsDependencies;
  readonly #table: WorkTable;

  constructor(deps: WorkflowsDependencies) {
    this.#deps = deps;
    this.#table = new WorkTable('workflow_runs', deps);
    deps.jobs.register(JOB_TYPE, ({ payload }, signal) =>
      this.#runStepJob(String(payload), signal),
    );
  }

  async start(tx: Transaction, ruled: RuledDispatch): Promise<DispatchReferences> {
    const { trail, snapshots } = this.#deps;
    const now = Math.floor(ruled.timeMs);
    const firstStepAt = delayOf(ruled)?.untilMs ?? now;
    const runner = beginRun(ruled, now, firstStepAt);
    const { id, workflow, status, dispatchId, snapshot } = runner.run;
    const row = { id, name: workflow, status, tenant_hash: hashOfTenant(ruled.action.tenant) };
    const origin = this.#table.seal(id, ruled.action);
    await tx
      .insertInto('workflow_runs')
      .values({ ...row, ...this.#sealed(runner), origin, created_at: now })
      .execute();
    await this.#table.assertRoom(tx, row.tenant_hash, LIMITS.runningWorkflows, 'running workflows');
    await snapshots.hold(tx, keyOf(id), ruled.engine.snapshot);
    await this.#enqueue(tx, runner, row.tenant_hash, firstStepAt);
    const about = { id, ...runner.progress.subject };
    const details = { workflow, dispatchId, snapshot };
    await trail.recordRedactedIn(tx, workRecordOf('workflow.started', about, status, details));
    tx.afterCommit(() => this.metrics.started.add(workflow));
    return { workflowId: id };
  }

  /** Another tenant's run is not found. */
  async get(id: string, tenants: WorkFilter['tenants']): Promise<WorkflowRun> {
    const row = await this.#table.find(id, tenants);
    if (row) return this.#table.open(id, row.shown);
    throw new BylawError('NOT_FOUND', `there is no workflow run ${quote(id)}`, {
      help: 'use the workflowId of a dispatch; GET /v1/workflows lists the runs',
    });
  }

  async list(filter: WorkFilter): Promise<{ items: WorkflowRun[]; next: string | null }> {
    const { rows, next } = await this.#table.list(filter);
    return { items: rows.map(({ id, shown }) => this.#table.open(id, shown)), next };
  }

  /** No further step starts. Cancelling twice is not an error. */
  async cancel(id: string, tenants: WorkFilter['tenants'], actor: Actor): Promise<WorkflowRun> {
    await this.get(id, tenants);
    await this.#deps.store.transaction((tx) => this.cancelIn(tx, id, actor));
    const run = await this.get(id, tenants);
    if (run.status === 'cancelled') return run;
    throw new BylawError('CONFLICT', `the run has already ended as ${run.status}`);
  }

  /** Does nothing to a run that has ended. */
  async cancelIn(tx: Transaction, id: string, actor: Actor): Promise<void> {
    // Lock the job before the run, in the same order as a step that commits.
    await this.#deps.jobs.cancel(tx, keyOf(id));
    await this.#stop(tx, id, 'cancelled', actor);
  }

  /** Each provider has a queue, so that a dead one holds up only the runs that wait for it. */
  #enqueue(
    tx: Transaction,
    { run, cursor }: StepRunner,
    tenantHash: string,
    runAt: number,
  ): Promise<unknown> {
    const job = { type: JOB_TYPE, id: keyOf(run.id), payload: run.id, tenantHash, runAt };
    return this.#deps.jobs.enqueue(tx, { ...job, queue: `workflow:${cursor.step.provider}` });
  }

  #sealed({ run, progress }: StepRunner): { shown: string; state: string } {
    return { shown: this.#table.seal(run.id, run), state: this.#table.seal(run.id, progress) };
  }

  async #runStepJob(id: string, signal: AbortSignal): Promise<JobOutcome | undefined> {
    const { store, snapshots, sending, clock } = this.#deps;
    const ledger = this.#table;
    const rows = store.db.selectFrom('workflow_runs').selectAll();
    const row = await rows.where('id', '=', id).executeTakeFirst();
    if (!row?.state || !row.origin) return undefined;
    const run = ledger.open<WorkflowRun>(id, row.shown);
    // Check before loading the snapshot, so that a run whose snapshot cannot be loaded still ends.
    if (clock() >= Date.parse(run.timesOutAt)) {
      return { write: (tx) => this.#stop(tx, id, 'timed_out') };
    }
    const engine = await snapshots.engineOf(run.snapshot);
    const origin = ledger.open<DispatchAction>(id, row.origin);
    const runner = new StepRunner(run, ledger.open(id, row.state), origin, engine);
    const nextAt = await runner.runStep(this.#deps, signal);
    const { sent } = runner;
    // Not with the step's result, which is dropped if the run has been cancelled meanwhile.
    if (sent) await store.transaction((tx) => sending.outbox.announceSent(tx, sent));
    return { write: (tx) => this.#commit(tx, runner, nextAt) };
  }

  async #commit(tx: Transaction, runner: StepRunner, nextAt: number): Promise<void> {
    const { run, progress, cursor } = runner;
    const saved = await tx
      .updateTable('workflow_runs')
      .set(this.#sealed(runner))
      .where('id', '=', run.id)
      .where('status', '=', 'running')
      .returning('tenant_hash')
      .executeTakeFirst();
    if (!saved) return;
    for (const { status, ...step } of cursor.ended) {
      const about = { id: run.id, ...progress.subject };
      const record = workRecordOf('workflow.step', about, status, { workflow: run.workflow, step });
      await this.#deps.trail.recordRedactedIn(tx, record);
      tx.afterCommit(() => this.metrics.steps.add(status));
    }
    if (run.status === 'running') await this.#enqueue(tx, runner, saved.tenant_hash, nextAt);
    else await this.#end(tx, run, progress);
  }

  async #stop(
    tx: Transaction,
    id: string,
    status: 'cancelled' | 'timed_out',
    actor?: Actor,
  ): Promise<void> {
    const row = await tx
      .updateTable('workflow_runs')
      .set({ status })
      .where('id', '=', id)
      .where('status', '=', 'running')
      .returning(['shown', 'state'])
      .executeTakeFirst();
    if (!row?.state) return;
    const run = this.#table.open<WorkflowRun>(id, row.shown);
    endRun(run, status, this.#deps.clock());
    await this.#end(tx, run, this.#table.open(id, row.state), actor);
  }

  async #end(
    tx: Transaction,
    run: WorkflowRun,
    { subject, claims }: RunProgress,
    actor = subject.actor,
  ): Promise<void> {
    const { trail, snapshots, clock } = this.#deps;
    const { id, status, workflow, dispatchId, error } = run;
    const now = Math.floor(clock());
    const shown = this.#table.seal(id, run);
    const ended = { status, shown, state: null, origin: null, ended_at: now };
    await tx.updateTable('workflow_runs').set(ended).where('id', '=', id).execute();
    await snapshots.release(tx, keyOf(id));
    if (status === 'failed' || status === 'timed_out') {
      await releaseClaims(countersWithin(tx), claims, now);
    }
    const steps = run.steps.map(({ name, status }) => ({ name, status }));
    const details = { workflow, dispatchId, error, steps };
    const about = { ...subject, id, actor };
    await trail.recordRedactedIn(tx, workRecordOf('workflow.ended', about, status, details));
    tx.afterCommit(() => this.metrics.ended(status, now - Date.parse(run.startedAt)));
  }
}

function beginRun(
  { ruling, action, engine, actor, trace }: RuledDispatch,
  now: number,
  firstStepAt: number,
): StepRunner {
  const { id: snapshot, content } = engine.snapshot;
  const { workflow = '', claims } = ruling;
  const { timeout = '' } = content.workflows.find(({ name }) => name === workflow) ?? {};
  const privacy = new ActionPrivacy(content, ruling.received, [action.payload]);
  const subject = ownerOf(privacy, actor);
  const run: WorkflowRun = {
    id: randomUUID(),
    workflow,
    status: 'running',
    tenant: subject.tenant,
    namespace: subject.namespace,
    dispatchId: privacy.hide(action.id),
    snapshot,
    startedAt: formatTimestamp(now),
    timesOutAt: formatTimestamp(firstStepAt + millisecondsOf(timeout)),
    steps: [],
  };
  const progress = { actor, trace, subject, claims, levels: [], failures: 0 };
  const runner = new StepRunner(run, progress, action, engine);
  runner.cursor.begin(firstStepAt);
  return runner;
}
