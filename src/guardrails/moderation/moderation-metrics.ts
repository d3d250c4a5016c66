import type { ModerationRun } from '../../engine/moderation/run.ts';
import type { Moderation } from '../../model/guardrails/moderation.ts';
import { RULE_RESULTS } from '../../model/guardrails/validator-answer.ts';
import { DurationHistogram } from '../../runtime/metrics/duration-histogram.ts';
import { counter, histogram, type MetricFamily } from '../../runtime/metrics/family.ts';
import { LabelCounter, MAX_LABEL_VALUES } from '../../runtime/metrics/label-counter.ts';

const BOUNDS = [0.01, 0.1, 0.5, 2.5, 10, 60, 300, 900, 3600, 14_400, 86_400];

/** The policy that failed a completed run, or ended it by `allow` or `shortCircuit`. */
export function stoppingPolicyOf({ turns }: ModerationRun): string | undefined {
  const last = turns.at(-1);
  return last?.ends || last?.outcome.result === 'failure' ? last.outcome.policy : undefined;
}

export class ModerationMetrics {
  readonly reviewTime = new DurationHistogram(BOUNDS);
  readonly #runTime = new DurationHistogram(BOUNDS);
  readonly #results = new LabelCounter('result', RULE_RESULTS);
  readonly #policies = new LabelCounter('result', [...RULE_RESULTS, 'abandoned']);
  readonly #stopsByChain = new Map<string, LabelCounter>();
  #started = 0;

  started(): void {
    this.#started++;
  }

  completed({ result, policies }: Moderation, elapsedMs: number): void {
    this.#results.add(String(result));
    this.#runTime.add(Math.max(elapsedMs, 0));
    for (const one of policies) this.#policies.add(one.result);
  }

  countStop(run: ModerationRun): void {
    const policy = stoppingPolicyOf(run);
    if (policy === undefined) return;
    const { chain = '(none)' } = run;
    const fits = this.#stopsByChain.has(chain) || this.#stopsByChain.size < MAX_LABEL_VALUES;
    const label = fits ? chain : '(other)';
    const stops = this.#stopsByChain.get(label) ?? new LabelCounter('policy');
    stops.add(policy);
    this.#stopsByChain.set(label, stops);
  }

  families(): MetricFamily[] {
    return [
      counter('bylaw_moderations_started_total', 'Runs accepted.', () => this.#started),
      counter('bylaw_moderations_completed_total', 'Runs ended.', () => this.#results.samples()),
      counter('bylaw_moderation_policies_total', 'The results of the policies in ended runs.', () =>
        this.#policies.samples(),
      ),
      counter('bylaw_moderation_stops_total', 'Runs that a policy failed or ended early.', () =>
        [...this.#stopsByChain].flatMap(([chain, stops]) => stops.samples({ chain })),
      ),
      histogram('bylaw_moderation_duration_seconds', 'From acceptance to the result.', () =>
        this.#runTime.samples(),
      ),
      histogram('bylaw_moderation_review_seconds', 'Time paused for one review.', () =>
        this.reviewTime.samples(),
      ),
    ];
  }
}
