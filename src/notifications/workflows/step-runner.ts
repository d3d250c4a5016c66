import { isDeepStrictEqual } from 'node:util';
import { millisecondsOf } from '../../base/duration.ts';
import { BylawError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { actionVariableOf } from '../../engine/dispatch/variables.ts';
import type { DedupClaim, DispatchAction } from '../../model/notifications/dispatch.ts';
import { renderLiquid } from '../../model/notifications/liquid/render.ts';
import type { CompiledStep } from '../../model/notifications/workflow.ts';
import type { WorkflowRun } from '../../model/notifications/workflow-run.ts';
import { variablesOf } from '../../model/snapshot/project-variables.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { ActionPrivacy } from '../../runtime/audit/events/dispatch-events.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { Dependencies } from '../dependencies.ts';
import type { OutgoingMessage, SendResult, SentMessage } from '../sending/outgoing.ts';
import type { Sending } from '../sending/sending.ts';
import type { WorkOwner } from '../work-table/owner.ts';
import { WorkflowCursor, type WorkflowLevel } from './workflow-cursor.ts';

/** How long a step is retried if it has `branches` or `next` to follow on failure. */
const DEFAULT_RETRY_MS = 30_000;

/** The internal state of a run, which the API does not show. */
export interface RunProgress extends Pick<OutgoingMessage, 'actor' | 'trace'> {
  readonly subject: WorkOwner;
  readonly claims: readonly DedupClaim[];
  readonly levels: WorkflowLevel[];
  /** Failed attempts of the current step. */
  failures: number;
  failingSince?: number | undefined;
}

/** Runs the current step of one run. It changes `run` and `progress` in place. */
export class StepRunner {
  readonly run: WorkflowRun;
  readonly progress: RunProgress;
  readonly cursor: WorkflowCursor;
  /** Set once a provider has taken the message of the step. */
  sent: SentMessage | undefined;
  readonly #origin: DispatchAction;
  readonly #engine: PreparedEngine;
  /** The message that the current step built from the original action. */
  #message: DispatchAction | undefined;

  constructor(
    run: WorkflowRun,
    progress: RunProgress,
    origin: DispatchAction,
    engine: PreparedEngine,
  ) {
    this.run = run;
    this.progress = progress;
    this.#origin = origin;
    this.#engine = engine;
    this.cursor = new WorkflowCursor({
      workflows: this.#content.workflows,
      projectVariables: variablesOf(this.#content),
      origin: { ...actionVariableOf(origin), actionType: origin.actionType },
      run,
      levels: progress.levels,
      scrub: (text) => this.#scrub(text),
      mayShowFaults: () => new ActionPrivacy(this.#content, origin, [progress.levels]).isOpen,
    });
  }

  /** Makes one attempt at the current step. Resolves to the time when the run should continue. */
  async runStep(
    deps: Dependencies<'clock'> & { readonly sending: Sending },
    signal: AbortSignal,
  ): Promise<number> {
    const { cursor, progress } = this;
    const now = (): number => Math.floor(deps.clock());
    if (now() < cursor.deadline) {
      const result = await this.#send(deps.sending, signal);
      if (this.#scheduleRetry(result, now())) return Math.min(result.retryAt, cursor.deadline);
      this.#finishStep(result, now());
    } else cursor.timeOut(now());
    Object.assign(progress, { failures: 0, failingSince: undefined });
    return now();
  }

  get #content(): SnapshotContent {
    return this.#engine.snapshot.content;
  }

  #scrub(text: string): string {
    const sources = [this.#origin.payload, this.progress.levels];
    const actions = this.#message ? [this.#origin, this.#message] : [this.#origin];
    return actions.reduce(
      (left, action) => new ActionPrivacy(this.#content, action, sources).hide(left),
      text,
    );
  }

  async #send(sending: Sending, signal: AbortSignal): Promise<SendResult> {
    const { actor, trace, failures } = this.progress;
    const engine = this.#engine;
    const refusal = (kind: string, message: string): SendResult => ({
      status: 'failed',
      failures,
      error: { kind, message },
    });
    try {
      this.#message = this.#actionOf(this.cursor.step);
    } catch (error) {
      if (error instanceof BylawError) return refusal('template', error.message);
      throw error;
    }
    const outgoing = { idempotencyKey: this.#message.id, action: this.#message, actor, trace };
    const { provider } = this.#message;
    const { allowed, policy, action } = await sending.recheck(outgoing, provider, engine, 'step');
    // A call that was aborted because the node is stopping is not a failure of the step.
    signal.throwIfAborted();
    if (!allowed) return refusal('blocked', `the policy ${quote(policy ?? '')} does not allow it`);
    const sources = [this.cursor.variables];
    const actionFor = async (fallback: string): Promise<DispatchAction | undefined> => {
      const rerendered = { ...outgoing, action: this.#actionOf(this.cursor.step, fallback) };
      if (isDeepStrictEqual(rerendered.action, outgoing.action)) return action;
      // What masked or modified the first rendering must do the same to this one.
      const ruled = await sending.recheck(rerendered, provider, engine, 'step');
      return ruled.allowed ? ruled.action : undefined;
    };
    const dueAt = Date.parse(this.cursor.state.nextAttemptAt ?? '') || undefined;
    const attempt = { ...outgoing, action, actionFor, engine, failures, sources, dueAt };
    const result = await sending.attempt(attempt, signal);
    if (result.status === 'sent') {
      this.sent = { ...result, dispatchIds: [this.#origin.id], action, engine, isStep: true };
    }
    return result;
  }

  #actionOf(step: CompiledStep, escapedFor = step.provider): DispatchAction {
    const { namespace, tenant, metadata, createdAt, ...origin } = this.#origin;
    const { provider = '', actionType = step.name } = step;
    const to = this.#content.providers.find(({ name }) => name === escapedFor);
    const what = `the step ${quote(step.name)}`;
    return {
      // No step runs twice, so its index in the run identifies its message.
      id: `${this.run.id}.${this.run.steps.indexOf(this.cursor.state) + 1}`,
      namespace,
      tenant,
      provider,
      actionType,
      payload: step.payload
        ? renderLiquid(step.payload, this.cursor.variables, { what, to })
        : origin.payload,
      metadata,
      attachments: step.attachments ? origin.attachments : [],
      createdAt,
    };
  }

  /**
   * Records a retry, if one is allowed. Waiting for our own rate limit does not count as failing.
   */
  #scheduleRetry(result: SendResult, now: number): result is SendResult & { status: 'retry' } {
    if (result.status !== 'retry') return false;
    const { progress } = this;
    const { step, state } = this.cursor;
    if (result.error.kind !== 'paced') {
      progress.failingSince ??= now;
      if (result.retryAt > progress.failingSince + retryWindowOf(step)) return false;
    }
    progress.failures = result.failures;
    state.attempts = result.failures;
    state.error = { ...result.error, message: this.#scrub(result.error.message) };
    state.nextAttemptAt = formatTimestamp(result.retryAt);
    return true;
  }

  #finishStep(result: SendResult, now: number): void {
    const { cursor } = this;
    if (result.status === 'sent') {
      const { provider, response } = result;
      Object.assign(cursor.state, { provider, attempts: this.progress.failures + 1 });
      cursor.succeed(response.body === undefined ? (response as Json) : response.body, now);
    } else {
      cursor.state.attempts = result.failures;
      cursor.fail(result.error, now);
    }
  }
}

/** If a step's failure would fail the run, it is retried for as long as its provider allows. */
function retryWindowOf({ retryFor, branches, next }: CompiledStep): number {
  if (retryFor !== undefined) return millisecondsOf(retryFor);
  return branches || next ? DEFAULT_RETRY_MS : Infinity;
}
