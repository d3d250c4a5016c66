import type { CompiledValidator } from '../../model/guardrails/validator.ts';
import { VALIDATOR_VERDICTS } from '../../model/guardrails/validator-answer.ts';
import { CALL_BUCKETS, DurationHistogram } from '../../runtime/metrics/duration-histogram.ts';
import {
  counter,
  histogram,
  type MetricFamily,
  type Sample,
} from '../../runtime/metrics/family.ts';
import { LabelCounter, MAX_LABEL_VALUES } from '../../runtime/metrics/label-counter.ts';
import type { ValidatorCallResult } from './call-validator.ts';

interface Counts {
  readonly labels: { readonly validator: string; readonly type: string };
  readonly results: LabelCounter;
  readonly durations: DurationHistogram;
  readonly tokens: LabelCounter;
  cost: number;
}

export class ValidatorMetrics {
  readonly #counts = new Map<string, Counts>();

  count(validator: CompiledValidator, call: ValidatorCallResult): void {
    const counts = this.#countsOf(validator);
    counts.results.add('decision' in call.outcome ? call.outcome.decision : 'error');
    if (!call.notCalled) counts.durations.add(call.latencyMs);
    if (!call.usage) return;
    counts.tokens.add('input', call.usage.inputTokens);
    counts.tokens.add('output', call.usage.outputTokens);
    counts.cost += call.usage.cost ?? 0;
  }

  families(): MetricFamily[] {
    const each = (read: (counts: Counts) => Sample[]) => (): Sample[] =>
      [...this.#counts.values()].flatMap(read);
    return [
      counter(
        'bylaw_validator_results_total',
        'The results of calls to validators.',
        each(({ results, labels }) => results.samples(labels)),
      ),
      histogram(
        'bylaw_validator_duration_seconds',
        'The time that calls to validators take.',
        each(({ durations, labels }) => durations.samples(labels)),
      ),
      counter(
        'bylaw_validator_tokens_total',
        'The tokens that judges used.',
        each(({ tokens, labels }) => tokens.samples(labels)),
      ),
      counter(
        'bylaw_validator_cost_total',
        "What judges cost, at their documents' prices.",
        each(({ cost, labels }) => (labels.type === 'llm' ? [{ labels, value: cost }] : [])),
      ),
    ];
  }

  #countsOf({ name, type }: CompiledValidator): Counts {
    const fits = this.#counts.has(`${type} ${name}`) || this.#counts.size < MAX_LABEL_VALUES;
    const validator = fits ? name : '(other)';
    const counts = this.#counts.get(`${type} ${validator}`) ?? {
      labels: { validator, type },
      results: new LabelCounter('result', [...VALIDATOR_VERDICTS, 'error']),
      durations: new DurationHistogram(CALL_BUCKETS),
      tokens: new LabelCounter('direction'),
      cost: 0,
    };
    this.#counts.set(`${type} ${validator}`, counts);
    return counts;
  }
}
