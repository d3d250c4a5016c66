import { isDeepStrictEqual } from 'node:util';
import type { JsonObject } from '../../../base/json.ts';
import type { Assumption, ProvedEntry } from '../report.ts';
import type { AssumedAnswer, Decider, RealDecision } from './decider.ts';
import { simplify } from './simplify.ts';

/** A request, with what is assumed on each side. */
export interface Candidate {
  readonly request: JsonObject;
  readonly timeMs: number;
  readonly assumed: readonly (readonly AssumedAnswer[])[];
}

export interface ConfirmedExample {
  readonly request: JsonObject;
  readonly timeMs: number;
  readonly decisions: readonly RealDecision[];
  readonly assumes: readonly Assumption[];
}

/** Decides candidates with the real engines. */
export class Confirmer {
  /** The policies of each side that were violated or faulted for any candidate. */
  readonly fired: Set<string>[];
  readonly #entry: ProvedEntry;
  readonly #deciders: readonly Decider[];
  readonly #accepts: (decisions: readonly RealDecision[]) => boolean;

  constructor(
    entry: ProvedEntry,
    deciders: readonly Decider[],
    accepts: (decisions: readonly RealDecision[]) => boolean,
  ) {
    [this.#entry, this.#deciders, this.#accepts] = [entry, deciders, accepts];
    this.fired = deciders.map(() => new Set());
  }

  /** The candidate that holds with the fewest assumptions, made small. */
  async bestOf(candidates: readonly Candidate[]): Promise<ConfirmedExample | undefined> {
    let best: Candidate | undefined;
    for (const candidate of candidates) {
      if (!(await this.#confirm(candidate))) continue;
      const lean = await this.#withoutNeedlessAssumptions(candidate);
      if (!best || lean.assumed.flat().length < best.assumed.flat().length) best = lean;
    }
    return best && this.#simplified(best);
  }

  async #confirm(candidate: Candidate): Promise<RealDecision[] | undefined> {
    const decisions: RealDecision[] = [];
    for (const [side, decider] of this.#deciders.entries()) {
      const decision = await decider.decide(this.#entry, candidate, candidate.assumed[side] ?? []);
      if (!decision) return undefined;
      for (const name of [...decision.violated, ...decision.faulted]) this.fired[side]?.add(name);
      decisions.push(decision);
    }
    return this.#accepts(decisions) ? decisions : undefined;
  }

  /** What is assumed on both sides is dropped on both or on neither, if the two agree. */
  async #withoutNeedlessAssumptions(start: Candidate): Promise<Candidate> {
    let candidate = start;
    for (const answer of start.assumed.flat()) {
      const change = (to: AssumedAnswer[]): Candidate => ({
        ...candidate,
        assumed: candidate.assumed.map((side) =>
          side.flatMap((one) => (isDeepStrictEqual(one, answer) ? to : [one])),
        ),
      });
      // A service that is not there faults, which must not be mistaken for its refusal.
      const passing = change([{ ...answer, result: 'passed' }]);
      if (answer.isOutside && !(await this.#confirm(passing))) {
        const decisions = await this.#confirm(change([]));
        if (!decisions || decisions.some(({ faulted }) => faulted.includes(answer.policy)))
          continue;
      }
      if (await this.#confirm(change([]))) candidate = change([]);
    }
    return candidate;
  }

  /** It keeps its decisions, and nothing is violated or faults that did not. */
  async #simplified(candidate: Candidate): Promise<ConfirmedExample> {
    let decisions = (await this.#confirm(candidate)) as RealDecision[];
    const isAsClean = (now: RealDecision, side: number): boolean => {
      const { verdict, violated, faulted } = decisions[side] as RealDecision;
      return (
        now.verdict === verdict &&
        now.violated.every((name) => violated.includes(name)) &&
        now.faulted.every((name) => faulted.includes(name))
      );
    };
    const request = await simplify(candidate.request, async (simpler) => {
      const found = await this.#confirm({ ...candidate, request: simpler });
      const holds = found?.every(isAsClean) ?? false;
      if (found && holds) decisions = found;
      return holds;
    });
    const assumes = new Map(
      candidate.assumed
        .flat()
        .map(({ policy, result }) => [`${policy} ${result}`, { policy, result }]),
    );
    return { request, timeMs: candidate.timeMs, decisions, assumes: [...assumes.values()] };
  }
}
