import { withDeadline } from '../../base/deadline.ts';
import { DurationHistogram } from '../../runtime/metrics/duration-histogram.ts';
import { counter, gauge, histogram, type MetricFamily } from '../../runtime/metrics/family.ts';
import { LabelCounter } from '../../runtime/metrics/label-counter.ts';
import type { ApprovalRow } from './rows.ts';

const DECISION_BOUNDS = [1, 10, 60, 300, 900, 3600, 14_400, 86_400, 604_800];
/** A scrape must answer with the database down. */
const COUNT_TIMEOUT_MS = 1000;

export class ApprovalMetrics {
  readonly #events = new LabelCounter('event', ['requested', 'approved', 'rejected', 'expired']);
  readonly #decisionTime = new DurationHistogram(DECISION_BOUNDS);
  readonly #countPending: () => Promise<number>;

  constructor(countPending: () => Promise<number>) {
    this.#countPending = countPending;
  }

  count({ status, decided_by, created_at, ended_at }: ApprovalRow): void {
    this.#events.add(status === 'pending' ? 'requested' : status);
    if (decided_by && ended_at !== null) this.#decisionTime.add(Math.max(ended_at - created_at, 0));
  }

  families(): MetricFamily[] {
    return [
      counter('bylaw_approvals_total', 'Approvals asked for and ended.', () =>
        this.#events.samples(),
      ),
      gauge('bylaw_approvals_pending', 'Approvals that wait, in the whole database.', () =>
        withDeadline(this.#countPending(), COUNT_TIMEOUT_MS, Error).catch(() => undefined),
      ),
      histogram('bylaw_approval_decision_seconds', 'Time until a person decided.', () =>
        this.#decisionTime.samples({}),
      ),
    ];
  }
}
