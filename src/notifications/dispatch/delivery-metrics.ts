import { withDeadline } from '../../base/deadline.ts';
import { DISPATCH_OUTCOMES } from '../../model/notifications/dispatch.ts';
import type { DispatchAnswer } from '../../model/notifications/dispatch-answer.ts';
import type { DecisionMetrics } from '../../runtime/metrics/decisions.ts';
import {
  counter,
  gauge,
  type MetricFamily,
  type MetricReading,
} from '../../runtime/metrics/family.ts';
import { LabelCounter } from '../../runtime/metrics/label-counter.ts';
import type { QueueDepths } from '../sending/queue-depths.ts';
import type { DispatchEvaluation } from './decide.ts';

/** A metrics scrape must get an answer even when the database is down. */
const SCRAPE_TIMEOUT_MS = 1000;

export class DeliveryMetrics {
  readonly #outcomes = new LabelCounter('outcome', DISPATCH_OUTCOMES);
  readonly #exceeded = new LabelCounter('quota');
  readonly #decisions: DecisionMetrics;
  readonly #depths: QueueDepths;

  constructor(decisions: DecisionMetrics, depths: QueueDepths) {
    this.#decisions = decisions;
    this.#depths = depths;
  }

  count(
    { ruling, evaluationMs, actor }: DispatchEvaluation,
    { outcome }: DispatchAnswer,
    tenant: string,
  ): void {
    this.#decisions.countDispatch(ruling, evaluationMs, {
      entry: 'dispatch',
      caller: actor.id,
      tenant,
    });
    this.#outcomes.add(outcome);
    if (ruling.quota !== undefined) this.#exceeded.add(ruling.quota);
  }

  families(): MetricFamily[] {
    return [
      counter('bylaw_dispatches_total', 'Dispatches, by the outcome of their answer.', () =>
        this.#outcomes.samples(),
      ),
      counter('bylaw_quota_exceeded_total', 'Dispatches that a quota refused.', () =>
        this.#exceeded.samples(),
      ),
      gauge('bylaw_deliveries_queued', 'Messages that wait for a provider.', () =>
        this.#byProvider('queued'),
      ),
      gauge('bylaw_deliveries_delayed', 'Messages that a policy has delayed.', () =>
        this.#byProvider('delayed'),
      ),
      gauge('bylaw_dead_letters', 'Messages that have failed for good.', () =>
        this.#byProvider('dead'),
      ),
    ];
  }

  async #byProvider(status: 'queued' | 'delayed' | 'dead'): Promise<MetricReading> {
    const tally = new LabelCounter('provider');
    const depths = await withDeadline(this.#depths.count(status), SCRAPE_TIMEOUT_MS, Error).catch(
      () => [],
    );
    for (const { provider, messages } of depths) tally.add(provider, messages);
    return tally.samples();
  }
}
