import { DurationHistogram } from '../runtime/metrics/duration-histogram.ts';
import { counter, histogram, type MetricFamily } from '../runtime/metrics/family.ts';
import { LabelCounter } from '../runtime/metrics/label-counter.ts';

export type GatewayOutcome =
  | 'proxied'
  | 'cached'
  | 'responded'
  | 'blocked'
  | 'rate_limited'
  | 'quota_exceeded'
  | 'refused'
  | 'upstream_failed'
  | 'cancelled'
  | 'failed';

const UPSTREAM_BOUNDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

export class ApiMetrics {
  readonly outcomes = new LabelCounter('outcome');
  readonly upstream = new DurationHistogram(UPSTREAM_BOUNDS);
}

/** By API. The names come from snapshots, never from a request. */
export class GatewayMetrics {
  readonly #byApi = new Map<string, ApiMetrics>();

  of(api: string): ApiMetrics {
    const known = this.#byApi.get(api);
    if (known) return known;
    const metrics = new ApiMetrics();
    this.#byApi.set(api, metrics);
    return metrics;
  }

  families(): MetricFamily[] {
    const read = (name: keyof ApiMetrics) => () =>
      [...this.#byApi].flatMap(([api, metrics]) => metrics[name].samples({ api }));
    return [
      counter('bylaw_gateway_requests_total', 'Gateway requests with a key.', read('outcomes')),
      histogram(
        'bylaw_gateway_upstream_duration_seconds',
        "Time until the head of an upstream's answer.",
        read('upstream'),
      ),
    ];
  }
}
