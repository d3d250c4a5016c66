import type { PolicyResults as Found, RulingSummary } from '../../model/notifications/dispatch.ts';
import { type Decision, VERDICTS } from '../../model/policy/decision.ts';
import { FAILURE_MODES } from '../../model/schema/policy.ts';
import { DurationHistogram } from './duration-histogram.ts';
import { counter, histogram, type MetricFamily, type Sample } from './family.ts';
import { LabelCounter } from './label-counter.ts';
import type { CostEvent, DecisionObserver, DecisionOrigin } from './observer.ts';

const EVALUATION_BUCKETS = [
  0.00001, 0.000025, 0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10,
];

const LIVE = { shadow: 'false' };
const SHADOW = { shadow: 'true' };

/** What the policies of one mode, live or shadow, have found. */
class PolicyCounters {
  readonly violations = new LabelCounter('policy');
  readonly faults = new LabelCounter('policy');
  readonly failureModes = new LabelCounter('failure_mode', FAILURE_MODES);
}

const verdicts = (): LabelCounter => new LabelCounter('decision', VERDICTS);
const durations = (): DurationHistogram => new DurationHistogram(EVALUATION_BUCKETS);

const byEntry =
  (series: Readonly<Record<string, LabelCounter | DurationHistogram>>) => (): Sample[] =>
    Object.entries(series).flatMap(([entry, one]) => one.samples({ entry }));

export class DecisionMetrics {
  observers: readonly DecisionObserver[] = [];
  /**
   * Dispatch outcomes and moderation durations are separate metrics, so they have no entry here.
   */
  readonly #verdicts = { enforce: verdicts(), moderate: verdicts(), gateway: verdicts() };
  readonly #evaluation = { enforce: durations(), dispatch: durations(), gateway: durations() };
  readonly #live = new PolicyCounters();
  readonly #shadow = new PolicyCounters();
  readonly #exceptions = new LabelCounter('exception');

  /** This runs for every request, so it allocates nothing. */
  count(decision: Decision, evaluationMs: number, origin: DecisionOrigin): void {
    this.#verdicts.enforce.add(decision.decision);
    this.#evaluation.enforce.add(evaluationMs);
    this.#countFindings(decision);
    for (const observer of this.observers) observer.onDecision(decision, origin);
  }

  countDispatch(ruling: RulingSummary, evaluationMs: number, origin: DecisionOrigin): void {
    this.#evaluation.dispatch.add(evaluationMs);
    this.#countFindings(ruling);
    for (const observer of this.observers) observer.onRuling(ruling, origin);
  }

  countModeration(decision: Decision, origin: DecisionOrigin): void {
    this.#verdicts.moderate.add(decision.decision);
    this.#countFindings(decision);
    for (const observer of this.observers) observer.onDecision(decision, origin);
  }

  countGateway(decision: Decision, evaluationMs: number, origin: DecisionOrigin): void {
    this.#verdicts.gateway.add(decision.decision);
    this.#evaluation.gateway.add(evaluationMs);
    this.#countFindings(decision);
    for (const observer of this.observers) observer.onDecision(decision, origin);
  }

  countCost(event: CostEvent): void {
    for (const observer of this.observers) observer.onCost?.(event);
  }

  #countFindings(decision: Found): void {
    for (const { policy } of decision.violations) this.#live.violations.add(policy);
    if (decision.shadow) {
      for (const { policy } of decision.shadow) this.#shadow.violations.add(policy);
    }
    if (decision.exceptions) {
      for (const { exception } of decision.exceptions) this.#exceptions.add(exception);
    }
    for (const { policy, failureMode, shadow } of decision.faults) {
      const findings = shadow ? this.#shadow : this.#live;
      findings.faults.add(policy);
      findings.failureModes.add(failureMode);
    }
  }

  families(): MetricFamily[] {
    const ofBothModes = (tally: keyof PolicyCounters) => () => [
      ...this.#live[tally].samples(LIVE),
      ...this.#shadow[tally].samples(SHADOW),
    ];
    return [
      counter('bylaw_decisions_total', 'Decisions made.', byEntry(this.#verdicts)),
      histogram(
        'bylaw_evaluation_duration_seconds',
        'Time spent evaluating a request.',
        byEntry(this.#evaluation),
      ),
      counter('bylaw_exceptions_total', 'Violations that an Exception lifted.', () =>
        this.#exceptions.samples(),
      ),
      counter('bylaw_faults_total', 'Evaluator errors.', ofBothModes('failureModes')),
      counter('bylaw_policy_faults_total', 'Evaluator errors by policy.', ofBothModes('faults')),
      counter('bylaw_policy_violations_total', 'Violations by policy.', ofBothModes('violations')),
    ];
  }
}
