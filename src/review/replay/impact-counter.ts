import { compareText } from '../../base/compare-text.ts';
import type { DecisionDifference } from './comparison.ts';
import type { Flip, ReplayResult, UnreplayableGroup, UnreplayableReason } from './impact-report.ts';

export type RequestSource = 'tests' | 'recorded';

/** A name, or a line number. */
export type RequestOrigin = string | number;

const MAX_EXAMPLES = 5;

const MESSAGES: Record<UnreplayableReason, string> = {
  no_answer: 'a validator that a policy calls has no recorded answer, or has changed since',
  no_response: "a post or error policy changed, and the upstream's answer was not recorded",
  no_payload: 'the payload was not stored or not disclosed',
  redacted: 'a field that a policy reads was redacted or not recorded',
  invalid_request: 'not a valid request',
  unsupported: 'a kind of decision that this version cannot replay',
};

interface FlipCount extends Record<RequestSource, number> {
  readonly from: ReplayResult;
  readonly to: ReplayResult;
  readonly causes: Map<string, number>;
  readonly examples: Record<RequestSource, string[]>;
}

function keepExample(examples: string[], origin: RequestOrigin): void {
  if (examples.length >= MAX_EXAMPLES) return;
  examples.push(typeof origin === 'number' ? `line ${origin}` : origin);
}

const byCount = (left: { count: number }, right: { count: number }): number =>
  right.count - left.count;

/** Counts outcomes, in memory that does not grow with their number. */
export class ImpactCounter {
  readonly counts = {
    tests: { total: 0, changed: 0, unreplayable: 0 },
    recorded: { total: 0, changed: 0, unreplayable: 0 },
  };
  readonly #flips = new Map<string, FlipCount>();
  readonly #reasons = new Map<UnreplayableReason, { count: number; examples: string[] }>();

  addReplayed(
    source: RequestSource,
    origin: RequestOrigin,
    difference: DecisionDifference | undefined,
  ): void {
    this.counts[source].total++;
    if (!difference) return;
    this.counts[source].changed++;
    const flip = this.#flipOf(difference);
    flip[source]++;
    keepExample(flip.examples[source], origin);
    for (const name of difference.causes) flip.causes.set(name, (flip.causes.get(name) ?? 0) + 1);
  }

  addUnreplayable(source: RequestSource, origin: RequestOrigin, reason: UnreplayableReason): void {
    this.counts[source].total++;
    this.counts[source].unreplayable++;
    const group = this.#reasons.get(reason) ?? { count: 0, examples: [] };
    this.#reasons.set(reason, group);
    group.count++;
    keepExample(group.examples, origin);
  }

  flips(): Flip[] {
    return Array.from(this.#flips.values(), toFlip).sort(byCount);
  }

  reasons(): UnreplayableGroup[] {
    return Array.from(this.#reasons, ([reason, group]) => ({
      reason,
      message: MESSAGES[reason],
      ...group,
    })).sort(byCount);
  }

  #flipOf({ from, to }: DecisionDifference): FlipCount {
    const key = `${from} ${to}`;
    let flip = this.#flips.get(key);
    if (!flip) {
      const examples = { tests: [], recorded: [] };
      flip = { from, to, tests: 0, recorded: 0, causes: new Map(), examples };
      this.#flips.set(key, flip);
    }
    return flip;
  }
}

function toFlip({ from, to, tests, recorded, causes: counts, examples }: FlipCount): Flip {
  const causes = Array.from(counts, ([policy, count]) => ({ policy, count })).sort(
    (left, right) => byCount(left, right) || compareText(left.policy, right.policy),
  );
  // Neither source crowds the other out.
  const fromTests = examples.tests.slice(0, Math.max(2, MAX_EXAMPLES - recorded));
  return {
    from,
    to,
    count: tests + recorded,
    tests,
    recorded,
    policies: causes.map(({ policy }) => policy),
    causes,
    examples: [...fromTests, ...examples.recorded].slice(0, MAX_EXAMPLES),
  };
}
