import { formatTimestamp } from '../../base/timestamp.ts';
import type { DeliveryError } from '../../model/notifications/dispatch-answer.ts';
import { CALL_BUCKETS, DurationHistogram } from '../../runtime/metrics/duration-histogram.ts';
import {
  counter,
  histogram,
  type MetricFamily,
  type Sample,
} from '../../runtime/metrics/family.ts';
import { LabelCounter, MAX_LABEL_VALUES } from '../../runtime/metrics/label-counter.ts';

const RECENT_CALLS = 1000;

export interface CallMeasurement {
  readonly latencyMs: number;
  readonly error?: DeliveryError | undefined;
  /** What the service answered with. */
  readonly status?: unknown;
}

export interface ProviderStats {
  readonly calls: number;
  /** Measured over the recent calls, as `latencyMs` is. */
  readonly successRate: number | null;
  readonly latencyMs: { readonly p50: number; readonly p95: number; readonly p99: number } | null;
  readonly lastError: (DeliveryError & { readonly at: string }) | null;
}

class CallHistory {
  readonly results = new LabelCounter('result', ['sent', 'connection']);
  readonly durations = new DurationHistogram(CALL_BUCKETS);
  readonly recent: CallMeasurement[] = [];
  calls = 0;
  lastError: ProviderStats['lastError'] = null;
}

/** What this node has seen of each provider since it started. */
export class ProviderHealth {
  readonly #histories = new Map<string, CallHistory>();

  add(provider: string, call: CallMeasurement, now: number): void {
    const history = this.#histories.get(provider) ?? new CallHistory();
    this.#histories.set(provider, history);
    history.results.add(call.error?.kind ?? 'sent');
    history.durations.add(call.latencyMs);
    history.recent[history.calls++ % RECENT_CALLS] = call;
    if (call.error) history.lastError = { ...call.error, at: formatTimestamp(now) };
  }

  statsOf(provider: string): ProviderStats {
    const history = this.#histories.get(provider);
    if (!history) return { calls: 0, successRate: null, latencyMs: null, lastError: null };
    const { calls, recent, lastError } = history;
    const sorted = recent.map(({ latencyMs }) => latencyMs).sort((left, right) => left - right);
    const at = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1] ?? 0;
    const successRate = recent.filter(({ error }) => !error).length / recent.length;
    const latencyMs = { p50: at(0.5), p95: at(0.95), p99: at(0.99) };
    return { calls, successRate, latencyMs, lastError };
  }

  families(): MetricFamily[] {
    const each = (part: 'results' | 'durations') => (): Sample[] =>
      [...this.#histories]
        .slice(-MAX_LABEL_VALUES)
        .flatMap(([provider, history]) => history[part].samples({ provider }));
    return [
      counter('bylaw_provider_calls_total', 'Calls to providers, by result.', each('results')),
      histogram(
        'bylaw_provider_duration_seconds',
        'Duration of provider calls.',
        each('durations'),
      ),
    ];
  }
}
