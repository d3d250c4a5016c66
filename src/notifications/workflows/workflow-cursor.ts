import { millisecondsOf } from '../../base/duration.ts';
import type { Json } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { Frame } from '../../cel/frame.ts';
import { Linker } from '../../cel/link.ts';
import type { DeliveryError } from '../../model/notifications/dispatch-answer.ts';
import {
  type CompiledStep,
  type CompiledWorkflow,
  END,
  nextStepOf,
} from '../../model/notifications/workflow.ts';
import type { RunStatus, StepState, WorkflowRun } from '../../model/notifications/workflow-run.ts';
import type { ProjectVariables } from '../../model/snapshot/project-variables.ts';

export interface StepResult {
  readonly success: boolean;
  readonly body: Json;
}

/** A run's position in its workflow, or in a sub-workflow. */
export interface WorkflowLevel {
  readonly workflow: string;
  /** The prefix of its steps' names in the run. */
  readonly prefix: string;
  readonly deadline: number;
  at: number;
  /** Indexed by step. */
  readonly results: (StepResult | null)[];
  /** The result of the step that ended last. */
  last: StepResult;
}

const NOT_RUN: StepResult = { success: false, body: null };

/** Ends a run, and with it whatever step has not ended. */
export function endRun(run: WorkflowRun, status: RunStatus, now: number): void {
  closeSteps(run, '', status, now);
  run.status = status;
  run.endedAt = formatTimestamp(now);
}

function closeSteps(run: WorkflowRun, prefix: string, status: RunStatus, now: number): void {
  for (const step of run.steps.filter(({ name }) => name.startsWith(prefix))) {
    if (step.status === 'pending') step.status = 'skipped';
    if (step.status !== 'running') continue;
    Object.assign(step, { status, endedAt: formatTimestamp(now), nextAttemptAt: undefined });
  }
}

export interface CursorOptions {
  readonly workflows: readonly CompiledWorkflow[];
  readonly projectVariables: ProjectVariables;
  /** The variable `origin`. */
  readonly origin: object;
  /** These two are changed in place. */
  readonly run: WorkflowRun;
  readonly levels: WorkflowLevel[];
  /** Hides redacted values in an error. */
  readonly scrub: (text: string) => string;
  /** A fault may quote a transformed value, which redaction would not recognise. */
  readonly mayShowFaults: () => boolean;
}

/** Moves a run from one send to the next. It sends and stores nothing itself. */
export class WorkflowCursor {
  /** The steps that have ended since the run was loaded. */
  readonly ended: StepState[] = [];
  readonly #options: CursorOptions;

  constructor(options: CursorOptions) {
    this.#options = options;
  }

  /** The step to send next. Valid only until the run ends. */
  get step(): CompiledStep {
    return this.#steps[this.#level.at] as CompiledStep;
  }

  get state(): StepState {
    const name = this.#level.prefix + this.step.name;
    return this.#options.run.steps.find((one) => one.name === name) as StepState;
  }

  get deadline(): number {
    return Math.min(...this.#options.levels.map(({ deadline }) => deadline));
  }

  get variables(): object {
    const { last, results } = this.#level;
    const steps = this.#steps.map(({ name }, at) => [name, results[at] ?? NOT_RUN]);
    return { origin: this.#options.origin, result: last, steps: Object.fromEntries(steps) };
  }

  begin(now: number): void {
    const { run } = this.#options;
    run.steps.push(...this.#pendingSteps(run.workflow, ''));
    this.#enter(run.workflow, '', { success: true, body: null }, now);
  }

  succeed(body: Json, now: number): void {
    this.#finish({ success: true, body }, 'completed', undefined, now);
  }

  fail(error: DeliveryError, now: number): void {
    const shown = { ...error, message: this.#options.scrub(error.message) };
    this.#finish(NOT_RUN, 'failed', shown, now);
  }

  /** Ends the outermost workflow whose time is up. */
  timeOut(now: number): void {
    const { levels } = this.#options;
    levels.length = levels.findIndex(({ deadline }) => deadline <= now) + 1;
    this.#leave('timed_out', `the workflow ${quote(this.#level.workflow)} timed out`, now);
  }

  get #level(): WorkflowLevel {
    return this.#options.levels.at(-1) as WorkflowLevel;
  }

  get #steps(): readonly CompiledStep[] {
    return this.#named(this.#level.workflow).steps;
  }

  #named(name: string): CompiledWorkflow {
    return this.#options.workflows.find((one) => one.name === name) as CompiledWorkflow;
  }

  #pendingSteps(name: string, prefix: string): StepState[] {
    return this.#named(name).steps.flatMap(({ name: step, provider, workflow }) => [
      { name: prefix + step, status: 'pending' as const, provider, workflow, attempts: 0 },
      ...(workflow === undefined ? [] : this.#pendingSteps(workflow, `${prefix}${step}/`)),
    ]);
  }

  #enter(workflow: string, prefix: string, last: StepResult, now: number): void {
    const deadline = now + millisecondsOf(this.#named(workflow).timeout);
    this.#options.levels.push({ workflow, prefix, deadline, at: 0, results: [], last });
    this.#goTo(0, now);
  }

  #goTo(at: number, now: number): void {
    this.#level.at = at;
    const { state, step } = this;
    Object.assign(state, { status: 'running', startedAt: formatTimestamp(now) });
    if (step.workflow) this.#enter(step.workflow, `${state.name}/`, this.#level.last, now);
  }

  #finish(
    result: StepResult,
    status: RunStatus,
    error: DeliveryError | undefined,
    now: number,
  ): void {
    const { state, step } = this;
    const level = this.#level;
    Object.assign(state, {
      status,
      error,
      endedAt: formatTimestamp(now),
      nextAttemptAt: undefined,
    });
    this.ended.push(state);
    level.results[level.at] = result;
    level.last = result;
    const branch = this.#branch(result);
    const otherwise = result.success ? nextStepOf(this.#steps, level.at) : step.next;
    const target = branch.goto ?? otherwise;
    const problem = branch.fault ?? (target === undefined ? error?.message : undefined);
    const at = this.#steps.findIndex(({ name }) => name === target);
    if (problem !== undefined) this.#leave('failed', `step ${quote(step.name)}: ${problem}`, now);
    else if (target === END) this.#leave('completed', '', now);
    else this.#goTo(at, now);
  }

  /**
   * A failed step has no body, so after a failure a condition that cannot be evaluated counts as
   * false.
   */
  #branch({ success }: StepResult): { goto?: string; fault?: string } {
    const [linker, frame] = [new Linker(this.#options.projectVariables), new Frame(this.variables)];
    for (const { when, goto } of this.step.branches ?? []) {
      const holds = linker.condition(when.lowered)(frame);
      if (holds === true) return { goto };
      if (holds === false || !success) continue;
      const { scrub, mayShowFaults } = this.#options;
      const cause = mayShowFaults() ? `: ${scrub(holds.message)}` : '';
      return { fault: `its branch to ${quote(goto)} cannot be evaluated${cause}` };
    }
    return {};
  }

  #leave(status: RunStatus, message: string, now: number): void {
    const { run, levels } = this.#options;
    const { prefix, last } = levels.pop() as WorkflowLevel;
    if (levels.length === 0) {
      endRun(run, status, now);
      if (status === 'failed') run.error = message;
      return;
    }
    closeSteps(run, prefix, status, now);
    if (status === 'completed') this.succeed(last.body, now);
    else this.#finish(NOT_RUN, status, { kind: 'sub_workflow', message }, now);
  }
}
