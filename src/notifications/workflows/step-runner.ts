import { isDeepStrictEqual } from 'node:util';
import { millisecondsOf } from '../../base/duration.ts';
import { BylawError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { quote } from '../../base/spelling.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { actionVariableOf } from '../../engine/dispatch/variables.ts';
import type { DedupClaim, DispatchAction } from '../../model/notifications/dispatch.ts';
import { renderLiquid } from '../../model/notifications/liquid/render.ts';
import type { CompiledStep } from '../../model/notifications/workflow.ts';
import type { WorkflowRun } from '../../model/notifications/workflow-run.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { ActionPrivacy } from '../../runtime/audit/dispatch-events.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { Dependencies } from '../sending/dependencies.ts';
import type { AttemptResult, Outgoing } from '../sending/outgoing.ts';
import type { Sending } from '../sending/sending.ts';
import type { Subject } from '../work-table/owner.ts';
import { Course, type Level } from './workflow-cursor.ts';

/** How long a step that has somewhere to go on failure is retried. */
const DEFAULT_RETRY_MS = 30_000;

/** What a run needs beside its origin and what it shows. */
export interface Progress extends Pick<Outgoing, 'actor' | 'trace'> {
  readonly subject: Subject;
  readonly claims: readonly DedupClaim[];
  readonly levels: Level[];
  /** Of the send that is due. */
  failures: number;
  failingSince?: number | undefined;
}

/** One run in memory. A turn changes `run` and `progress` in place. */
export class Turn {
  readonly run: WorkflowRun;
  readonly progress: Progress;
  readonly course: Course;
  readonly #origin: DispatchAction;
  readonly #engine: PreparedEngine;
  /** What has been made of the origin for the provider. */
  #message: DispatchAction | undefined;

  constructor(
    run: WorkflowRun,
    progress: Progress,
    origin: DispatchAction,
    engine: PreparedEngine,
  ) {
    this.run = run;
    this.progress = progress;
    this.#origin = origin;
    this.#engine = engine;
    this.course = new Course({
      workflows: this.#content.workflows,
      origin: { ...actionVariableOf(origin), actionType: origin.actionType },
      run,
      levels: progress.levels,
      scrub: (text) => this.#scrub(text),
      mayShowFaults: () => new ActionPrivacy(this.#content, origin, [progress.levels]).isOpen,
    });
  }

  /** Tries the send that is due, once. Resolves to the time of the next turn. */
  async take(
    deps: Dependencies<'clock'> & { readonly sending: Sending },
    signal: AbortSignal,
  ): Promise<number> {
    const { course, progress } = this;
    const now = (): number => Math.floor(deps.clock());
    if (now() < course.deadline) {
      const result = await this.#send(deps.sending, signal);
      if (this.#retries(result, now())) return Math.min(result.retryAt, course.deadline);
      this.#settle(result, now());
    } else course.timeOut(now());
    Object.assign(progress, { failures: 0, failingSince: undefined });
    return now();
  }

  get #content(): SnapshotContent {
    return this.#engine.snapshot.content;
  }

  #scrub(text: string): string {
    const around = [this.#origin.payload, this.progress.levels];
    const actions = this.#message ? [this.#origin, this.#message] : [this.#origin];
    return actions.reduce(
      (left, action) => new ActionPrivacy(this.#content, action, around).hide(left),
      text,
    );
  }

  async #send(sending: Sending, signal: AbortSignal): Promise<AttemptResult> {
    const { actor, trace, failures } = this.progress;
    const engine = this.#engine;
    const refusal = (kind: string, message: string): AttemptResult => ({
      status: 'failed',
      failures,
      error: { kind, message },
    });
    try {
      this.#message = this.#actionOf(this.course.step);
    } catch (error) {
      if (error instanceof BylawError) return refusal('template', error.message);
      throw error;
    }
    const outgoing = { idempotencyKey: this.#message.id, action: this.#message, actor, trace };
    const { provider } = this.#message;
    const { allowed, policy, action } = await sending.recheck(outgoing, provider, engine, 'step');
    // A call that a stopping node cut short says nothing about the step.
    signal.throwIfAborted();
    if (!allowed) return refusal('blocked', `the policy ${quote(policy ?? '')} does not allow it`);
    const sources = [this.course.variables];
    const actionFor = async (fallback: string): Promise<DispatchAction | undefined> => {
      const anew = { ...outgoing, action: this.#actionOf(this.course.step, fallback) };
      if (isDeepStrictEqual(anew.action, outgoing.action)) return action;
      // What masked or modified the first rendering must do the same to this one.
      const ruled = await sending.recheck(anew, provider, engine, 'step');
      return ruled.allowed ? ruled.action : undefined;
    };
    return sending.attempt({ ...outgoing, action, actionFor, engine, failures, sources }, signal);
  }

  #actionOf(step: CompiledStep, escapedFor = step.provider): DispatchAction {
    const { namespace, tenant, metadata, createdAt, ...origin } = this.#origin;
    const { provider = '', actionType = step.name } = step;
    const to = this.#content.providers.find(({ name }) => name === escapedFor);
    const what = `the step ${quote(step.name)}`;
    return {
      // No step runs twice, so its place in the run names its one message.
      id: `${this.run.id}.${this.run.steps.indexOf(this.course.state) + 1}`,
      namespace,
      tenant,
      provider,
      actionType,
      payload: step.payload
        ? renderLiquid(step.payload, this.course.variables, { what, to })
        : origin.payload,
      metadata,
      attachments: step.attachments ? origin.attachments : [],
      createdAt,
    };
  }

  /** Notes a try that is to be repeated. Waiting for our own rate limit is not failing. */
  #retries(result: AttemptResult, now: number): result is AttemptResult & { status: 'retry' } {
    if (result.status !== 'retry') return false;
    const { progress } = this;
    const { step, state } = this.course;
    if (result.error.kind !== 'paced') {
      progress.failingSince ??= now;
      if (result.retryAt > progress.failingSince + patienceOf(step)) return false;
    }
    progress.failures = result.failures;
    state.attempts = result.failures;
    state.error = { ...result.error, message: this.#scrub(result.error.message) };
    state.nextAttemptAt = formatTimestamp(result.retryAt);
    return true;
  }

  #settle(result: AttemptResult, now: number): void {
    const { course } = this;
    if (result.status === 'sent') {
      const { provider, response } = result;
      Object.assign(course.state, { provider, attempts: this.progress.failures + 1 });
      course.succeed(response.body === undefined ? (response as Json) : response.body, now);
    } else {
      course.state.attempts = result.failures;
      course.fail(result.error, now);
    }
  }
}

/** A step whose failure would fail the run gains nothing by giving up before its provider does. */
function patienceOf({ retryFor, branches, next }: CompiledStep): number {
  if (retryFor !== undefined) return millisecondsOf(retryFor);
  return branches || next ? DEFAULT_RETRY_MS : Infinity;
}
