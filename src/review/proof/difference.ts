import { isDeepStrictEqual } from 'node:util';
import { VERDICTS, type Verdict } from '../../model/policy/decision.ts';
import { type ChangedSteps, effectOfAction } from './changed-steps.ts';
import type { EncodedDecision, ReachedStep } from './encoding/decision.ts';
import type { RealDecision } from './examples/decider.ts';
import type { Goal, SearchResult } from './search.ts';
import { boolTerm, FALSE, type Formula, type Term } from './smt/formula.ts';
import type { Side } from './steps.ts';

export interface DifferenceKind {
  readonly direction: 'looser' | 'stricter';
  /** The stricter side reaches one of these, and the other side does not. */
  readonly verdicts: readonly Verdict[];
}

type Found = Extract<SearchResult, { status: 'found' }>;

/** The goal of a request that two sides decide differently, and which changed steps cause that. */
export class Difference implements Goal {
  /** If it is set, one of these must be a cause. */
  suspects: readonly string[] | undefined;
  readonly #kind: DifferenceKind;
  readonly #sides: readonly Side[];
  readonly #changes: ChangedSteps;
  /** Of the last formula. */
  #causes = new Map<string, Term>();

  constructor(kind: DifferenceKind, sides: readonly Side[], changes: ChangedSteps) {
    [this.#kind, this.#sides, this.#changes] = [kind, sides, changes];
  }

  /** The side that should be the stricter one first. */
  #ordered<Item>(items: readonly Item[]): [Item, Item] {
    return (this.#kind.direction === 'looser' ? items : items.toReversed()) as [Item, Item];
  }

  get #levels(): number[] {
    return this.#kind.verdicts.map((verdict) => VERDICTS.indexOf(verdict));
  }

  readonly accepts = (decisions: readonly RealDecision[]): boolean => {
    const [high, low] = this.#ordered(decisions.map(({ verdict }) => VERDICTS.indexOf(verdict)));
    return this.#levels.some((level) => high >= level && low < level);
  };

  readonly encode = (f: Formula, decisions: readonly EncodedDecision[]): Term => {
    const [high, low] = this.#ordered(decisions);
    const falls = (at: number): Term =>
      f.and(high.strength[at] as Term, f.not(low.strength[at] as Term));
    const differs = f.or(...this.#levels.map(falls));
    const { edited, moved } = this.#changes;
    const encoded = new Set([...high.steps, ...low.steps].map(({ key }) => key));
    this.#causes = new Map(
      [...encoded]
        .filter((key) => edited.has(key) || moved.has(key))
        .map((key) => {
          const isCause = f.watch('Bool', this.#isCause(f, key, high, low));
          f.prefer('small', f.not(isCause));
          return [key, isCause];
        }),
    );
    if (!this.suspects) return differs;
    return f.and(differs, f.or(...this.suspects.map((key) => this.#causes.get(key) ?? FALSE)));
  };

  /** It raised the decision on one side only, or it steered other steps another way. */
  #isCause(f: Formula, key: string, high: EncodedDecision, low: EncodedDecision): Term {
    const passesOf = ({ steps }: EncodedDecision): ReachedStep[] =>
      steps.filter((one) => one.key === key);
    const [strong, weak] = [passesOf(high), passesOf(low)];
    const isMoved = boolTerm(this.#changes.moved.has(key));
    const raises = strong.flatMap(({ reached, strength }, pass) =>
      this.#levels.map((at) =>
        f.and(
          reached,
          strength[at] as Term,
          f.not(low.strength[at] as Term),
          f.or(isMoved, f.not(weak[pass]?.strength[at] ?? FALSE)),
        ),
      ),
    );
    if (!this.#changes.steering.has(key)) return f.or(...raises);
    const steps = this.#sides.map((side) => side.steps.find((step) => step.key === key));
    const [was, is] = steps.map((step) => step?.policy && effectOfAction(step.policy));
    const actsOtherwise = f.or(isMoved, boolTerm(!isDeepStrictEqual(was, is)));
    const [one, other] = [strong[0], weak[0]];
    const differences = (['violated', 'undecided', 'skipped', 'acts', 'ends'] as const).map(
      (part) => f.not(f.equal(one?.[part] ?? FALSE, other?.[part] ?? FALSE)),
    );
    return f.or(
      ...raises,
      f.and(
        f.or(one?.reached ?? FALSE, other?.reached ?? FALSE),
        f.or(...differences, f.and(actsOtherwise, one?.acts ?? FALSE)),
      ),
    );
  }

  /** The keys of the changed steps that make the difference in an example. Never empty. */
  causesOf({ model, example }: Found): string[] {
    const changed = [...this.#causes.keys()];
    const fired = new Set(
      this.#sides.flatMap(({ steps }, at) => {
        const { violated, faulted } = example.decisions[at] as RealDecision;
        const names = new Set([...violated, ...faulted]);
        return steps.flatMap(({ name, key }) => (names.has(name) ? key : []));
      }),
    );
    const modelled = changed.filter((key) => model.bool(this.#causes.get(key) as Term));
    const guesses = [
      modelled.filter((key) => fired.has(key)),
      modelled,
      changed.filter((key) => fired.has(key)),
    ];
    return guesses.find((keys) => keys.length > 0) ?? changed;
  }
}
