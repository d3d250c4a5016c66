// `bylaw prove`: gives a project's invariants to the prover, and turns its answers into findings
// with a place and a hint. The command and the GitHub Action print the same ones.

import { quote } from '../../base/text.ts';
import type { CompiledProject } from '../../compiler/compile-project.ts';
import { fileDiagnostic } from '../../compiler/read/source-file.ts';
import type { Diagnostic, Problem, SourcePlace } from '../../model/diagnostic.ts';
import type { Verdict } from '../../model/policy/decision.ts';
import type { CompiledInvariant } from '../../model/schema/invariant.ts';
import { renderTestCase } from '../output/test-case.ts';
import { proveInvariants } from '../proof/prove-invariants.ts';
import type { InvariantReport, InvariantResult } from '../proof/report.ts';
import { completeCase } from '../tests/complete-case.ts';

/** An invariant that is not known to hold. */
export interface InvariantFailure extends SourcePlace {
  readonly name: string;
  readonly result: Exclude<InvariantResult['result'], 'holds'>;
  readonly message: string;
  readonly help: string;
  /** For a broken one: its example, as a case that fails until the policies are mended. */
  readonly testCase?: string;
}

export interface CheckedInvariants {
  readonly report: InvariantReport;
  readonly failures: readonly InvariantFailure[];
  /** One for each policy that no request can violate. */
  readonly warnings: readonly Diagnostic[];
}

export interface InvariantOptions {
  /** The proof covers requests from this time on. */
  readonly nowMs?: number;
  readonly timeoutMs?: number;
}

export async function checkInvariants(
  project: CompiledProject,
  { nowMs = Date.now(), timeoutMs }: InvariantOptions,
): Promise<CheckedInvariants> {
  const { snapshot, invariants } = project;
  const report = await proveInvariants(snapshot, invariants, {
    nowMs,
    timeoutMs,
    findsNeverViolated: true,
  });
  const byName = new Map(invariants.map((invariant) => [invariant.name, invariant]));
  const failures: InvariantFailure[] = [];
  for (const outcome of report.invariants) {
    const { name, result } = outcome;
    if (result === 'holds') continue;
    const place = project.placeOf('Invariant', name, ['when']) as SourcePlace;
    const details = await explain(outcome, byName.get(name) as CompiledInvariant, project);
    failures.push({ name, result, ...place, ...details });
  }
  const warnings = report.neverViolated.map((name) => warnOfNeverViolated(name, project));
  return { report, failures, warnings };
}

async function explain(
  { result, example, reason }: InvariantResult,
  { name, entry, expect }: CompiledInvariant,
  { snapshot }: CompiledProject,
): Promise<Pick<InvariantFailure, 'message' | 'help' | 'testCase'>> {
  if (result === 'vacuous') {
    const help = 'correct the invariant, or remove it';
    return { message: `it proves nothing, because ${reason}`, help };
  }
  if (!example) {
    const help = 'narrow the when, or simplify the policy or the expression that the reason names';
    return { message: `it could be neither proved nor broken: ${reason}`, help };
  }
  // The gateway cannot hold a request for approval.
  const possible = expect.find((one) => entry !== 'gateway' || one !== 'require_approval');
  const decision = (possible ?? expect[0]) as Verdict;
  const written = await completeCase({ ...example, name, entry, decision }, snapshot);
  return {
    message: `this request gets ${example.decision}, not ${expect.join(' or ')}`,
    help: 'mend the policies, and keep this case in a Test; or narrow the when, which also selects the requests that it faults on',
    testCase: renderTestCase(written),
  };
}

function warnOfNeverViolated(name: string, { placeOf }: CompiledProject): Diagnostic {
  const problem: Problem = {
    code: 'never-violated',
    message: `no request can violate the policy ${quote(name)}`,
    help: 'look for conditions that contradict each other or a Schema, or remove the policy',
  };
  const { file, line, column } = placeOf('Policy', name) as SourcePlace;
  return fileDiagnostic(file, problem, line, column);
}

/** Such as `2 proved, 1 broken`. */
export function summarizeInvariants({ invariants }: InvariantReport): string {
  const count = (result: InvariantResult['result']): number =>
    invariants.filter((one) => one.result === result).length;
  const others = (['vacuous', 'unknown'] as const)
    .filter((result) => count(result) > 0)
    .map((result) => `${count(result)} ${result}`);
  return [`${count('holds')} proved`, `${count('broken')} broken`, ...others].join(', ');
}
