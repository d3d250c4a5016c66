// `bylaw test`: runs a project's Test documents on the offline engine, compares each decision with
// what the step expects, and measures coverage.

import type { Path } from '../../base/json.ts';
import type { CompiledProject } from '../../compiler/compile-project.ts';
import type { TestCase } from '../../compiler/kinds/test.ts';
import { OfflineEngine } from '../../engine/offline/offline.ts';
import type { SourcePlace } from '../../model/diagnostic.ts';
import type { TraceStep } from '../../model/policy/decision.ts';
import { SCHEMA_PREFIX } from '../../model/policy/json-schema.ts';
import { requestsOfCase } from './case-requests.ts';
import { type Coverage, CoverageRecorder } from './coverage.ts';
import { findMismatches, type KnownNames, type Mismatch } from './expectations.ts';

export interface CaseFailure {
  /** From 1; null in a case with one request. */
  readonly step: number | null;
  readonly messages: string[];
  readonly trace: TraceStep[];
}

/** Placed at the expectation that failed, or else at the case. */
export interface CaseResult extends SourcePlace {
  readonly test: string;
  readonly name: string;
  readonly passed: boolean;
  readonly failure?: CaseFailure;
}

export interface TestReport {
  readonly passed: number;
  readonly failed: number;
  readonly cases: CaseResult[];
  readonly coverage: Coverage;
}

interface TestRun {
  readonly engine: OfflineEngine;
  readonly coverage: CoverageRecorder;
  readonly known: KnownNames;
}

export async function runTests({ snapshot, tests, placeOf }: CompiledProject): Promise<TestReport> {
  const { policies, schemas = [], exceptions = [] } = snapshot.content;
  const run: TestRun = {
    engine: await OfflineEngine.create(snapshot),
    coverage: new CoverageRecorder(),
    known: {
      policies: new Set([
        ...policies.map(({ name }) => name),
        ...schemas.map(({ name }) => SCHEMA_PREFIX + name),
      ]),
      exceptions: new Set(exceptions.map(({ name }) => name)),
    },
  };
  const cases: CaseResult[] = [];
  for (const test of tests) {
    for (const [at, testCase] of test.cases.entries()) {
      const { failure, path = ['cases', at] } = (await runCase(testCase, run)) ?? {};
      const place = placeOf('Test', test.name, path) as SourcePlace;
      cases.push({ test: test.name, name: testCase.name, passed: !failure, ...place, failure });
    }
  }
  const passed = cases.filter((one) => one.passed).length;
  return {
    passed,
    failed: cases.length - passed,
    cases,
    coverage: run.coverage.summarize(policies),
  };
}

/** Stops at the first step that fails, since later ones build on it. */
async function runCase(
  testCase: TestCase,
  { engine, coverage, known }: TestRun,
): Promise<{ failure: CaseFailure; path: Path } | undefined> {
  engine.reset();
  for (const { step, number, round, request } of requestsOfCase(testCase)) {
    const decision = await engine.decide(request, true);
    const { trace = [] } = decision;
    coverage.record(trace);
    const mismatches = findMismatches(step, decision, known);
    if (mismatches.length === 0) continue;
    const when = step.repeat > 1 ? ` (request ${round} of ${step.repeat})` : '';
    const messages = mismatches.map(({ message }) => message + when);
    return {
      failure: { step: testCase.steps.length > 1 ? number : null, messages, trace },
      path: [...step.path, 'expect', (mismatches[0] as Mismatch).field],
    };
  }
  return undefined;
}
