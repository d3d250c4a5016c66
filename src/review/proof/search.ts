import { type EncodedDecision, encodeDecisions } from './encoding/decision.ts';
import { UnknownRequest } from './encoding/request.ts';
import { assumedIn, requestsLike } from './examples/candidates.ts';
import { type ConfirmedExample, Confirmer } from './examples/confirm.ts';
import type { Decider, RealDecision } from './examples/decider.ts';
import { FALSE, Formula, type Term, TooLarge } from './smt/formula.ts';
import type { Model, Solver, SolverResult } from './smt/solver.ts';
import { addDependencies, type Side } from './steps.ts';
import { type KnownResults, OpaqueOperations } from './values/opaque.ts';

/** What a request should do, said once for the solver and once for the real engines. */
export interface Goal {
  encode(f: Formula, decisions: readonly EncodedDecision[]): Term;
  accepts(decisions: readonly RealDecision[]): boolean;
}

export type SearchResult =
  | { readonly status: 'found'; readonly example: ConfirmedExample; readonly model: Model }
  | { readonly status: 'none' }
  | { readonly status: 'unknown'; readonly reason: string };

export interface SearchOptions {
  readonly solver: Solver;
  readonly nowMs: number;
  /** All of one stage. */
  readonly sides: readonly Side[];
  /** The keys of the steps to start with. */
  readonly chosen: Iterable<string>;
  /** These do nothing on either side, until they are chosen. */
  readonly takenAway?: ReadonlySet<string>;
  readonly unrelated?: ReadonlySet<string>;
}

interface Attempt {
  readonly f: Formula;
  readonly request: UnknownRequest;
  readonly decisions: readonly EncodedDecision[];
}

const MAX_ROUNDS = 40;
/** Rounds in which only functions are tried on more inputs. */
const MAX_GUESSES = 8;
const STEPS_PER_ROUND = 25;

const UNCONFIRMED =
  'it depends on a function, a mask or a cache whose result cannot be worked out for every request';

/**
 * Looks for a request that meets a goal. The solver gets few steps at first, and more each time the
 * engines show that a step which was left out matters.
 */
export class Search {
  readonly #options: SearchOptions;
  readonly #chosen: Set<string>;
  readonly #known: KnownResults = new Map();

  constructor(options: SearchOptions) {
    this.#options = options;
    this.#chosen = new Set(options.chosen);
  }

  async find(goal: Goal, deciders: readonly Decider[]): Promise<SearchResult> {
    const { entry } = this.#options.sides[0] as Side;
    for (let [round, guesses] = [0, 0]; round < MAX_ROUNDS; round++) {
      const { result, attempt } = await this.#solve(goal.encode, true);
      if (result.status !== 'sat' || !attempt) {
        return result.status === 'unknown' ? result : { status: 'none' };
      }
      const { model } = result;
      const { request, timeMs } = attempt.request.read(model);
      const answers = attempt.decisions.map((one) => one.answers);
      const assumed = answers.map((one) => assumedIn(model, one));
      const requests = requestsLike(request, entry, model, answers.flat());
      const confirmer = new Confirmer(entry, deciders, goal.accepts);
      const example = await confirmer.bestOf(
        requests.map((one) => ({ request: one, timeMs, assumed })),
      );
      if (example) return { status: 'found', example, model };
      const hasLearnt = OpaqueOperations.of(attempt.f).learnFrom(model);
      const hasGrown = this.#chooseMore(attempt, model, confirmer.fired);
      if (!hasGrown && (!hasLearnt || ++guesses > MAX_GUESSES)) {
        return { status: 'unknown', reason: UNCONFIRMED };
      }
    }
    return { status: 'unknown', reason: 'it depends on too many other policies' };
  }

  /** With the steps that are chosen so far. False also where the solver cannot tell. */
  async isImpossible(encode: Goal['encode']): Promise<boolean> {
    return (await this.#solve(encode, false)).result.status === 'unsat';
  }

  async #solve(
    encode: Goal['encode'],
    wantsModel: boolean,
  ): Promise<{ result: SolverResult; attempt?: Attempt }> {
    const { solver, sides, nowMs, unrelated = new Set(), takenAway = new Set() } = this.#options;
    const f = new Formula();
    if (solver.isOutOfTime) return { result: await solver.solve(f) };
    addDependencies(this.#chosen, sides);
    try {
      OpaqueOperations.of(f).use(this.#known);
      const contents = sides.map(({ content }) => content);
      const request = new UnknownRequest(f, sides[0] as Side, contents, nowMs);
      const decisions = encodeDecisions(f, request, sides, {
        chosen: this.#chosen,
        takenAway,
        unrelated,
      });
      const goal = encode(f, decisions);
      if (goal === FALSE) return { result: { status: 'unsat' } };
      f.assert(goal);
      return { result: await solver.solve(f, { wantsModel }), attempt: { f, request, decisions } };
    } catch (error) {
      if (!(error instanceof TooLarge || error instanceof RangeError)) throw error;
      return { result: { status: 'unknown', reason: 'the conditions are too large' } };
    }
  }

  /** The steps that the engines ran into, and those that the model counted on. */
  #chooseMore({ decisions }: Attempt, model: Model, fired: readonly Set<string>[]): boolean {
    const count = this.#chosen.size;
    const groups = [
      ...this.#options.sides.map(({ steps }, at) =>
        steps.filter(({ name, key }) => fired[at]?.has(name) && !this.#chosen.has(key)),
      ),
      ...decisions.flatMap(({ omitted }) =>
        omitted.flatMap(({ steps, isUsed }) => (model.bool(isUsed) ? [steps] : [])),
      ),
    ];
    for (const steps of groups) {
      for (const { key } of steps.slice(0, STEPS_PER_ROUND)) this.#chosen.add(key);
    }
    return this.#chosen.size > count;
  }
}
