import { RUN_STATUSES, type RunStatus } from '../../model/notifications/workflow-run.ts';
import { DurationHistogram } from '../../runtime/metrics/duration-histogram.ts';
import { counter, histogram, type MetricFamily } from '../../runtime/metrics/family.ts';
import { LabelCounter } from '../../runtime/metrics/label-counter.ts';

const BOUNDS = [0.1, 0.5, 2.5, 10, 60, 300, 3600, 86_400];

export class WorkflowMetrics {
  readonly started = new LabelCounter('workflow');
  readonly steps = new LabelCounter('status', ['completed', 'failed']);
  readonly #ended = new LabelCounter('status', RUN_STATUSES.slice(1));
  readonly #runTime = new DurationHistogram(BOUNDS);

  ended(status: RunStatus, elapsedMs: number): void {
    this.#ended.add(status);
    this.#runTime.add(Math.max(elapsedMs, 0));
  }

  families(): MetricFamily[] {
    return [
      counter('bylaw_workflows_started_total', 'Runs started.', () => this.started.samples()),
      counter('bylaw_workflows_ended_total', 'Runs ended.', () => this.#ended.samples()),
      counter('bylaw_workflow_steps_total', 'Steps that have ended.', () => this.steps.samples()),
      histogram('bylaw_workflow_duration_seconds', 'From the start of a run to its end.', () =>
        this.#runTime.samples(),
      ),
    ];
  }
}
