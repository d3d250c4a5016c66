import { afterAll, expect, test } from 'vitest';
import { init } from 'z3-solver';
import { OfflineEngine } from '../../../src/engine/offline/offline.ts';
import { proveChange } from '../../../src/review/proof/prove-change.ts';
import { proveInvariants } from '../../../src/review/proof/prove-invariants.ts';
import { policy } from '../../support/project.ts';
import { Dice, edited, resolve } from './choices.ts';
import { compileIfValid, RandomProject, withoutUnusedVariables } from './random-projects.ts';
import { NOW_MS, randomRequest } from './random-requests.ts';
import { LONG_TIMEOUT_MS, report, seeds, Tally } from './runs.ts';

const REQUESTS = 600;
const RANKS = { allow: 0, warn: 1, require_approval: 2, block: 3 };

/** What each verdict says that no request is. */
const RULED_OUT = {
  equivalent: ['looser', 'stricter', 'stepDown'],
  stricter: ['looser', 'stepDown'],
  no_looser: ['looser', 'stepDown'],
};

// A proof ends the solver's threads, and starting them again would take most of the time here.
const z3 = await init();
afterAll(() => z3.em.PThread.terminateAllThreads());
const load = async () => ({ ...z3, em: { PThread: { pthreads: {}, terminateAllThreads() {} } } });
const OPTIONS = { nowMs: NOW_MS, timeoutMs: LONG_TIMEOUT_MS, load };

async function deciderOf({ snapshot }) {
  const engine = await OfflineEngine.create(snapshot);
  return async (request) => {
    engine.reset();
    const decided = await engine.decide(request);
    const isPlain = request.entry !== 'enforce' && decided.decision === 'warn';
    return isPlain ? { ...decided, decision: 'allow' } : decided;
  };
}

const requestsFor = ({ dice, entry, subjects }) =>
  Array.from({ length: REQUESTS }, () => randomRequest(dice, entry, subjects));

async function randomChange(seed) {
  for (const dice = new Dice(`change ${seed}`); ; ) {
    const project = new RandomProject(dice);
    const before = withoutUnusedVariables(resolve(project.documents));
    const base = await compileIfValid(before);
    const after =
      base && edited(dice, project.documents, dice.pick([1, 1, 1, 2, 3]), withoutUnusedVariables);
    const head = base && (await compileIfValid(after));
    if (head) return { project, before, after, base, head };
  }
}

/** One request for each way in which the decisions differ. */
async function findDifferences(requests, decideBefore, decideAfter) {
  const found = {};
  for (const request of requests) {
    const was = RANKS[(await decideBefore(request)).decision];
    const is = RANKS[(await decideAfter(request)).decision];
    if (is > was) found.stricter ??= request;
    if (is < was) found.looser ??= request;
    if (is < was && was >= RANKS.require_approval) found.stepDown ??= request;
  }
  return found;
}

test(
  'no request contradicts the proof of a random change, and its examples are real',
  async () => {
    const tally = new Tally();
    for (const seed of seeds(20, 200)) {
      const { project, before, after, base, head } = await randomChange(seed);
      const deciders = [await deciderOf(base), await deciderOf(head)];
      const found = await findDifferences(requestsFor(project), ...deciders);
      const { proof, hasNoStepDown } = await proveChange(base.snapshot, head.snapshot, OPTIONS);
      const context = JSON.stringify({ seed, before, after, proof });
      tally.add('changes', proof.verdict, project.entry);

      const ruledOut = [
        ...(RULED_OUT[proof.verdict] ?? []),
        ...(hasNoStepDown ? ['stepDown'] : []),
      ];
      expect
        .soft(
          ruledOut.filter((way) => found[way]).map((way) => found[way]),
          context,
        )
        .toEqual([]);

      const directions = new Set(proof.examples.map(({ direction }) => direction));
      const shown = { stricter: ['stricter'], looser: ['looser'], mixed: ['looser', 'stricter'] };
      if (proof.verdict !== 'unknown')
        expect.soft([...directions], context).toEqual(shown[proof.verdict] ?? []);
      for (const example of proof.examples.filter(({ assumes }) => assumes.length === 0)) {
        const request = { ...example, timeMs: Date.parse(example.now) };
        const [was, is] = await Promise.all(deciders.map((decide) => decide(request)));
        expect.soft(example, context).toMatchObject({
          before: was.decision,
          after: is.decision,
          direction: RANKS[is.decision] < RANKS[was.decision] ? 'looser' : 'stricter',
        });
        expect.soft(request.timeMs, context).toBeGreaterThanOrEqual(NOW_MS);
        tally.add('examples');
      }
    }
    report({ ...tally.counts, requests: tally.counts.changes * REQUESTS });
    for (const verdict of ['equivalent', 'stricter', 'looser', 'mixed'])
      expect(tally.share(verdict, 'changes'), verdict).toBeGreaterThanOrEqual(0.05);
    expect(tally.share('unknown', 'changes')).toBeLessThanOrEqual(0.05);
  },
  LONG_TIMEOUT_MS,
);

/** `selecting` blocks just the requests that the invariant is about. */
async function randomInvariant(seed) {
  for (const dice = new Dice(`invariant ${seed}`); ; ) {
    const project = new RandomProject(dice);
    const invariant = resolve(project.invariant('rule'));
    const documents = [...resolve(project.documents), invariant];
    const compiled = await compileIfValid(documents);
    const selector = {
      appliesTo: [project.entry],
      when: invariant.when,
      failureMode: 'fail_closed',
    };
    const selecting =
      compiled &&
      (await compileIfValid([
        ...project.fixed,
        ...resolve(project.variables),
        policy('when', selector),
      ]));
    if (selecting) return { project, invariant, documents, compiled, selecting };
  }
}

test(
  'no request breaks an invariant that holds, or violates a policy that never is',
  async () => {
    const tally = new Tally();
    for (const seed of seeds(10, 60)) {
      const { project, invariant, documents, compiled, selecting } = await randomInvariant(seed);
      const [decide, select] = [await deciderOf(compiled), await deciderOf(selecting)];
      const proved = await proveInvariants(compiled.snapshot, compiled.invariants, OPTIONS);
      const [{ result, example }] = proved.invariants;
      const context = JSON.stringify({ seed, documents, proved });
      tally.add('invariants', result, ...proved.neverViolated.map(() => 'neverViolated'));

      const contradicts = async (request) => {
        const { decision, violations, shadow = [] } = await decide(request);
        if ([...violations, ...shadow].some((one) => proved.neverViolated.includes(one.policy)))
          return true;
        // A `when` that can fault, but is never true, is vacuous too.
        if (result === 'vacuous') return (await select(request)).violations.length > 0;
        const isExcluded = result === 'holds' && !invariant.expect.includes(decision);
        return isExcluded && (await select(request)).decision === 'block';
      };
      const wrong = [];
      for (const request of requestsFor(project))
        if (await contradicts(request)) wrong.push(request);
      expect.soft(wrong.slice(0, 1), context).toEqual([]);

      if (result !== 'broken' || example.assumes.length > 0) continue;
      const request = { ...example, entry: project.entry, timeMs: Date.parse(example.now) };
      expect.soft((await select(request)).decision, context).toBe('block');
      expect.soft((await decide(request)).decision, context).toBe(example.decision);
      expect.soft(invariant.expect, context).not.toContain(example.decision);
    }
    report({ ...tally.counts, requests: tally.counts.invariants * REQUESTS });
    for (const result of ['holds', 'broken', 'neverViolated'])
      expect(tally.share(result, 'invariants'), result).toBeGreaterThanOrEqual(0.05);
    expect(tally.share('unknown', 'invariants')).toBeLessThanOrEqual(0.1);
  },
  LONG_TIMEOUT_MS,
);
