import { compareText } from '../../base/compare-text.ts';
import type { Difference } from './comparison.ts';
import type { Flip, Result, UnreplayableGroup, UnreplayableReason } from './impact-report.ts';

export type Source = 'tests' | 'recorded';

/** A name, or a line number. */
export type Origin = string | number;

const MOST_EXAMPLES = 5;

const MESSAGES: Record<UnreplayableReason, string> = {
  no_answer: 'a validator that is asked has no recorded answer, or has changed since',
  no_payload: 'the payload was not stored or not disclosed',
  redacted: 'a field that a policy reads was redacted or not recorded',
  invalid_request: 'not a valid request',
  unsupported: 'a kind of decision that this version cannot replay',
};

interface FlipCount extends Record<Source, number> {
  readonly from: Result;
  readonly to: Result;
  readonly causes: Map<string, number>;
  readonly examples: Record<Source, string[]>;
}

function keepExample(examples: string[], origin: Origin): void {
  if (examples.length >= MOST_EXAMPLES) return;
  examples.push(typeof origin === 'number' ? `line ${origin}` : origin);
}

const byCount = (left: { count: number }, right: { count: number }): number =>
  right.count - left.count;

/** Counts outcomes, in memory that does not grow with their number. */
export class Tally {
  readonly counts = {
    tests: { total: 0, changed: 0, unreplayable: 0 },
    recorded: { total: 0, changed: 0, unreplayable: 0 },
  };
  readonly #flips = new Map<string, FlipCount>();
  readonly #reasons = new Map<UnreplayableReason, { count: number; examples: string[] }>();

  addReplayed(source: Source, origin: Origin, difference: Difference | undefined): void {
    this.counts[source].total++;
    if (!difference) return;
    this.counts[source].changed++;
    const flip = this.#flipOf(difference);
    flip[source]++;
    keepExample(flip.examples[source], origin);
    for (const name of difference.causes) flip.causes.set(name, (flip.causes.get(name) ?? 0) + 1);
  }

  addUnreplayable(source: Source, origin: Origin, reason: UnreplayableReason): void {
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

  #flipOf({ from, to }: Difference): FlipCount {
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
  const fromTests = examples.tests.slice(0, Math.max(2, MOST_EXAMPLES - recorded));
  return {
    from,
    to,
    count: tests + recorded,
    tests,
    recorded,
    policies: causes.map(({ policy }) => policy),
    causes,
    examples: [...fromTests, ...examples.recorded].slice(0, MOST_EXAMPLES),
  };
}
