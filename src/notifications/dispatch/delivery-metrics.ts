import { withDeadline } from '../../base/deadline.ts';
import { DISPATCH_OUTCOMES } from '../../model/notifications/dispatch.ts';
import { counter, type Family, gauge, type Reading } from '../../runtime/metrics/family.ts';
import { Tally } from '../../runtime/metrics/tally.ts';
import type { QueueDepths } from '../sending/queue-depths.ts';

/** A scrape must answer with the database down. */
const PATIENCE_MS = 1000;

export class DeliveryMetrics {
  readonly outcomes = new Tally('outcome', DISPATCH_OUTCOMES);
  readonly #depths: QueueDepths;

  constructor(depths: QueueDepths) {
    this.#depths = depths;
  }

  families(): Family[] {
    return [
      counter('bylaw_dispatches_total', 'Dispatches, by the outcome of their answer.', () =>
        this.outcomes.samples(),
      ),
      gauge('bylaw_deliveries_queued', 'Messages that wait for a provider.', () =>
        this.#byProvider('queued'),
      ),
      gauge('bylaw_dead_letters', 'Messages that have failed for good.', () =>
        this.#byProvider('dead'),
      ),
    ];
  }

  async #byProvider(status: 'queued' | 'dead'): Promise<Reading> {
    const tally = new Tally('provider');
    const depths = await withDeadline(this.#depths.count(status), PATIENCE_MS, Error).catch(
      () => [],
    );
    for (const { provider, messages } of depths) tally.add(provider, messages);
    return tally.samples();
  }
}
