import { BREAKER_STATES, type Breakers } from '../outbound/breaker.ts';
import { counter, gauge, type MetricFamily } from './family.ts';

export function breakerFamilies(breakers: Breakers): MetricFamily[] {
  return [
    gauge('bylaw_breaker_state', '1 for the state that a circuit breaker is in.', () =>
      breakers.list().flatMap(({ breaker, ...labels }) =>
        BREAKER_STATES.map((state) => ({
          labels: { ...labels, state },
          value: Number(breaker.state === state),
        })),
      ),
    ),
    counter('bylaw_breaker_opened_total', 'The times that a circuit breaker opened.', () =>
      breakers.list().map(({ breaker, ...labels }) => ({ labels, value: breaker.timesOpened })),
    ),
  ];
}
