import { VERDICTS, type Verdict } from '../../model/policy/decision.ts';
import type { CompiledInvariant } from '../../model/schema/invariant.ts';
import type { CompiledPolicy, Snapshot, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { EncodedDecision } from './encoding/decision.ts';
import { targetsOf } from './encoding/request.ts';
import { Decider, type RealDecision } from './examples/decider.ts';
import type { ProofOptions } from './prove-change.ts';
import type { InvariantReport, InvariantResult } from './report.ts';
import { type Goal, Search } from './search.ts';
import { FALSE, type Formula, type Term } from './smt/formula.ts';
import { Solver } from './smt/solver.ts';
import { canLetThrough, runsIn, STAGES, sideOf } from './steps.ts';

export interface InvariantOptions extends ProofOptions {
  /** The default is true. It gets the time that the invariants leave. */
  readonly findsNeverViolated?: boolean;
}

interface Prover {
  readonly solver: Solver;
  readonly nowMs: number;
  readonly content: SnapshotContent;
  readonly decider: Decider;
}

/** Its brackets keep it from being the name of a policy. */
const WHEN = '(when)';
/** Of the earlier policies that can keep a request from a policy, so many are looked at. */
const MAX_EXITS = 25;

export async function proveInvariants(
  { content }: Snapshot,
  invariants: readonly CompiledInvariant[],
  options: InvariantOptions,
): Promise<InvariantReport> {
  const { nowMs, findsNeverViolated = true } = options;
  const prover = { solver: new Solver(options), nowMs, content, decider: new Decider(content) };
  try {
    const results: InvariantResult[] = [];
    for (const invariant of invariants) results.push(await prove(invariant, prover));
    const neverViolated = findsNeverViolated ? await findNeverViolated(prover) : [];
    return {
      invariants: results,
      neverViolated,
      ...(prover.solver.isOutOfTime && { outOfTime: true }),
    };
  } finally {
    await prover.solver.close();
  }
}

/** A project that blocks just the requests for which the invariant's `when` is true or faults. */
function selectorOf(
  { when, entry, phase }: CompiledInvariant,
  content: SnapshotContent,
): SnapshotContent {
  const policy: CompiledPolicy = {
    name: WHEN,
    enabled: true,
    appliesTo: [entry],
    phase,
    when,
    action: { type: 'block' },
    message: '',
    severity: 'medium',
    category: 'custom',
    prerequisites: [],
    chainTrigger: 'always',
    evaluationOrder: 0,
    failureMode: 'fail_closed',
    shortCircuit: false,
    mode: 'enforce',
  };
  return { ...content, policies: [policy], chains: [], schemas: [], silences: [], quotas: [] };
}

async function prove(invariant: CompiledInvariant, prover: Prover): Promise<InvariantResult> {
  const { name, entry } = invariant;
  const { solver, nowMs, content } = prover;
  const without = (result: InvariantResult['result'], reason: string | null): InvariantResult => ({
    name,
    result,
    example: null,
    reason,
  });
  if (targetsOf(invariant, [content]).length === 0) {
    return without('vacuous', `the project has no ${entry === 'dispatch' ? 'Provider' : 'Api'}`);
  }
  const stage = { entry, phase: invariant.phase };
  const selector = sideOf(selectorOf(invariant, content), stage);
  const alone = new Search({ solver, nowMs, sides: [selector], chosen: [WHEN] });
  if (await alone.isImpossible((f, decisions) => isViolated(f, decisions, WHEN))) {
    return without('vacuous', 'its when is true for no request');
  }
  const sides = [selector, sideOf(content, stage)];
  const search = new Search({ solver, nowMs, sides, chosen: [WHEN] });
  const found = await search.find(breaking(invariant), [
    new Decider(selector.content),
    prover.decider,
  ]);
  if (found.status === 'none') return without('holds', null);
  if (found.status === 'unknown') return without('unknown', found.reason);
  const { request, timeMs, decisions, assumes } = found.example;
  const { verdict: decision } = decisions[1] as RealDecision;
  const example = { request, now: new Date(timeMs).toISOString(), decision, assumes };
  return { name, result: 'broken', example, reason: null };
}

function breaking({ expect }: CompiledInvariant): Goal {
  const unexpected = VERDICTS.filter((verdict) => !expect.includes(verdict));
  return {
    accepts: ([selected, decided]) =>
      selected?.verdict === 'block' && unexpected.includes(decided?.verdict as Verdict),
    encode: (f, decisions) => {
      const [selected, { strength, isRefused }] = decisions as [EncodedDecision, EncodedDecision];
      const atLeast = strength.map((holds) => f.or(holds, isRefused));
      const gets = (verdict: Verdict): Term => {
        const at = VERDICTS.indexOf(verdict);
        return f.and(atLeast[at] as Term, f.not(atLeast[at + 1] ?? FALSE));
      };
      return f.and(selected.strength.at(-1) as Term, f.or(...unexpected.map(gets)));
    },
  };
}

function isViolated(f: Formula, decisions: readonly EncodedDecision[], name: string): Term {
  const own = decisions.flatMap(({ steps }) => steps.filter(({ key }) => key === name));
  return f.or(...own.map(({ reached, violated }) => f.and(reached, violated)));
}

/** Only what is proved is listed, so a policy that also runs where no proof looks never is. */
async function findNeverViolated({ solver, nowMs, content }: Prover): Promise<string[]> {
  const sides = STAGES.filter((stage) => targetsOf(stage, [content]).length > 0).map((stage) => {
    const side = sideOf(content, stage);
    const exits = side.steps.filter(({ policy }) => canLetThrough(policy, stage.entry));
    return { side, exits: exits.slice(0, MAX_EXITS).map(({ key }) => key) };
  });
  const names: string[] = [];
  for (const policy of content.policies) {
    const { name, enabled, appliesTo } = policy;
    const own = sides.filter(({ side }) => runsIn(policy, side));
    if (solver.isOutOfTime) break;
    let isNever = enabled && own.length === appliesTo.length;
    for (const { side, exits } of own) {
      const search = new Search({ solver, nowMs, sides: [side], chosen: [name, ...exits] });
      isNever &&= await search.isImpossible((f, decisions) => isViolated(f, decisions, name));
    }
    if (isNever) names.push(name);
  }
  return names;
}
