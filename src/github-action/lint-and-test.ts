import { pluralize } from '../base/text.ts';
import { type CompiledProject, compileWithSources } from '../compiler/compile-project.ts';
import { isError } from '../model/diagnostic.ts';
import type { CheckedInvariants } from '../review/invariants/check-invariants.ts';
import { type Annotation, toAnnotation } from '../review/output/workflow-commands.ts';
import { describeCaseFailure } from '../review/tests/describe-failure.ts';
import { runTests, type TestReport } from '../review/tests/run-tests.ts';
import { invariantAnnotations, invariantFailures, proveProject } from './invariants.ts';
import type { ActionContext } from './job.ts';

export interface LintAndTestResult {
  /** Both are absent when the project does not compile. */
  readonly project?: CompiledProject;
  readonly tests?: TestReport;
  /** Absent too when it has no invariants. */
  readonly invariants?: CheckedInvariants;
  readonly problems: Annotation[];
  readonly failures: string[];
}

const NO_TESTS: Annotation = {
  severity: 'warning',
  title: 'no-tests',
  text: 'the project has no tests\nhelp: add a document with kind: Test under policies/',
};

function failedCases({ cases }: TestReport): Annotation[] {
  return cases.flatMap((place) => {
    if (!place.failure) return [];
    const text = `${place.test}: ${place.name}: ${describeCaseFailure(place.failure).join('\n')}`;
    return [{ severity: 'error', title: 'test-failed', text, place }];
  });
}

/** Lints, tests and proves the project: all three must pass before it is merged or published. */
export async function lintAndTest({
  dir,
  inputs,
  runner,
}: ActionContext): Promise<LintAndTestResult> {
  const minCoverage = inputs.percent('min-coverage');
  const timeoutMs = inputs.duration('proof-timeout');
  const { project, diagnostics } = await compileWithSources(dir);
  await runner.setOutput('snapshot-id', project?.snapshot.id ?? '');
  const problems = diagnostics.map(toAnnotation);
  if (!project) {
    const errors = diagnostics.filter(isError).length;
    return { problems, failures: [`the project has ${pluralize(errors, 'error')}`] };
  }
  const tests = await runTests(project);
  const { percent } = tests.coverage;
  const failures: string[] = [];
  if (tests.failed > 0) failures.push(`${pluralize(tests.failed, 'test')} failed`);
  if (percent < minCoverage) failures.push(`coverage is ${percent}%, below ${minCoverage}%`);
  if (tests.cases.length === 0) problems.push(NO_TESTS);
  const invariants = await proveProject(project, timeoutMs);
  if (invariants) {
    failures.push(...invariantFailures(invariants));
    problems.unshift(...invariantAnnotations(invariants));
  }
  return { project, tests, invariants, problems: [...failedCases(tests), ...problems], failures };
}
